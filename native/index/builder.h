// Encodes and links new nodes on background threads, which start when there is work and end when there is none.
//
// All methods are for the owner's thread.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "index/linker.h"

namespace granary {

class Builder {
 public:
  Builder(const VectorSet& vectors, CodeSet& codes, Graph& graph, size_t beamWidth, size_t threadCount);
  ~Builder();

  // Every node below these has its code, or its links.
  Node encoded() const { return encoding_.done.load(std::memory_order_acquire); }
  Node linked() const { return linking_.done.load(std::memory_order_acquire); }
  bool hasFailed() const { return failed_; }

  void setGoals(Node encodeUpTo, Node linkUpTo);
  // Only while paused.
  void setProgress(Node encoded, Node linked);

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

  Node linkable() const { return std::min(linking_.goal, encoded()); }
  bool hasWork() const;
  void startWorkers();
  void run(Worker& worker);
  void work(Worker& worker, std::unique_lock<std::mutex>& lock);
  void finishClaim(Worker& worker);

  const VectorSet& vectors_;
  CodeSet& codes_;
  Graph& graph_;
  const size_t beamWidth_;

  std::mutex mutex_;
  std::condition_variable workArrived_, claimFinished_;
  std::vector<Worker> workers_;
  Stage encoding_, linking_;
  int pauses_ = 0;
  bool stopping_ = false;
  std::atomic<bool> failed_{false};
};

}  // namespace granary
