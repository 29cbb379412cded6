// Encodes, places and links new nodes on background threads, which start when there is work and end when there is none.
//
// All methods are for the owner's thread.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "graph/linker.h"

namespace granary {

class Builder {
 public:
  explicit Builder(Structures& index) : index_(index), workers_(index.settings.threadCount) {}
  ~Builder();

  Progress progress() const {
    // Later stages first, so that none is seen ahead of the codes.
    const Node linked = linking_.done.load(std::memory_order_acquire);
    const Node placed = placing_.done.load(std::memory_order_acquire);
    return {encoding_.done.load(std::memory_order_acquire), placed, linked};
  }
  bool hasFailed() const { return failed_; }

  void setGoals(Progress goals);
  // Only while paused.
  void setProgress(Progress progress);

  // If more nodes than this wait for a well, waits for the next few to be placed.
  void paceWells(Node mostWaiting);

  // Waits until no thread touches the index, and keeps it so until `resume`. Pauses nest.
  void pause();
  void resume();

  class Pause {
   public:
    explicit Pause(Builder& builder) : builder_(builder) { builder_.pause(); }
    ~Pause() { builder_.resume(); }

   private:
    Builder& builder_;
  };

 private:
  struct Stage {
    const Node nodesPerClaim;
    Node goal = 0;
    Node claimed = 0;
    std::atomic<Node> done{0};
  };
  struct Worker {
    std::thread thread;
    bool running = false;
    Stage* stage = nullptr;  // of the nodes that it is working on
    Node first = 0;
  };

  Node limitOf(const Stage& stage) const;
  Node mostAhead(const Stage& stage) const;
  Stage* nextStage();
  void startWorkers();
  void run(Worker& worker);
  void work(Worker& worker, std::unique_lock<std::mutex>& lock);
  void place(Node first, Node end);
  void finishClaim(Worker& worker);

  Structures& index_;

  std::mutex mutex_;
  std::condition_variable workArrived_, claimFinished_;
  std::vector<Worker> workers_;
  // Each claim is under a millisecond of work for usual vectors, which bounds how long a pause waits.
  Stage encoding_{128}, placing_{64}, linking_{8};
  int pauses_ = 0;
  bool isPacing_ = false;
  bool stopping_ = false;
  std::atomic<bool> failed_{false};
};

}  // namespace granary
