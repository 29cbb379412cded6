#include "index/builder.h"

#include <algorithm>
#include <chrono>

namespace granary {
namespace {

// Waking a thread costs more than an insert, so a trickle of nodes is picked up by the clock instead.
constexpr Node kNodesWorthWaking = 64;
constexpr auto kNap = std::chrono::milliseconds(2);
constexpr auto kLongestPacing = std::chrono::milliseconds(5);
constexpr int kNapsBeforeEnding = 25;

}  // namespace

Builder::~Builder() {
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    stopping_ = true;
  }
  workArrived_.notify_all();
  for (Worker& worker : workers_) {
    if (worker.thread.joinable()) worker.thread.join();
  }
}

void Builder::setGoals(Progress goals) {
  const std::lock_guard<std::mutex> lock(mutex_);
  encoding_.goal = goals.encoded;
  placing_.goal = goals.placed;
  linking_.goal = goals.linked;
  startWorkers();
  if (goals.encoded - encoding_.claimed == kNodesWorthWaking) workArrived_.notify_all();
}

void Builder::setProgress(Progress progress) {
  const std::lock_guard<std::mutex> lock(mutex_);
  encoding_.done = encoding_.claimed = progress.encoded;
  placing_.done = placing_.claimed = progress.placed;
  linking_.done = linking_.claimed = progress.linked;
}

void Builder::paceWells(Node mostWaiting) {
  std::unique_lock<std::mutex> lock(mutex_);
  const Node placed = placing_.done;
  if (placing_.goal <= placed + mostWaiting || pauses_ > 0) return;
  isPacing_ = true;
  workArrived_.notify_all();
  claimFinished_.wait_for(lock, kLongestPacing, [&] { return placing_.done != placed; });
  isPacing_ = false;
}

void Builder::pause() {
  std::unique_lock<std::mutex> lock(mutex_);
  pauses_++;
  claimFinished_.wait(lock, [this] {
    return std::none_of(workers_.begin(), workers_.end(), [](const Worker& worker) { return worker.stage; });
  });
}

void Builder::resume() {
  const std::lock_guard<std::mutex> lock(mutex_);
  pauses_--;
  startWorkers();
  workArrived_.notify_all();
}

Node Builder::limitOf(const Stage& stage) const {
  return &stage == &encoding_ ? stage.goal : std::min<Node>(stage.goal, encoding_.done);
}

// How far past its oldest unfinished node a stage may go. Wells take one thread at a time. The graph may at most double
// while a thread is stalled: neighbours chosen from a far smaller graph would not link back, and leave the node cut
// off.
Node Builder::mostAhead(const Stage& stage) const {
  if (&stage == &placing_) return 0;
  return &stage == &linking_ ? stage.done.load() : kMostNodes;
}

// Placing comes first, since only one thread can do it. Codes come before links: they are quick to make, and speed up
// the scan of the nodes that wait.
Builder::Stage* Builder::nextStage() {
  if (pauses_ > 0 || failed_) return nullptr;
  for (Stage* stage : {&placing_, &encoding_, &linking_}) {
    if (stage->claimed < limitOf(*stage) && stage->claimed - stage->done <= mostAhead(*stage)) return stage;
  }
  return nullptr;
}

// One more thread for each few claims of backlog.
void Builder::startWorkers() {
  if (!nextStage()) return;
  const auto claimsLeft = [](const Stage& stage) {
    return (std::max(stage.goal, stage.claimed) - stage.claimed) / stage.nodesPerClaim;
  };
  const size_t backlog = claimsLeft(encoding_) + claimsLeft(linking_) / 4;
  for (size_t index = 0; index < workers_.size() && index <= backlog; index++) {
    Worker& worker = workers_[index];
    if (worker.running) continue;
    if (worker.thread.joinable()) worker.thread.join();
    try {
      worker.thread = std::thread(&Builder::run, this, std::ref(worker));
      worker.running = true;
    } catch (const std::system_error&) {
      failed_ = index == 0;
      return;
    }
  }
}

void Builder::run(Worker& worker) {
  std::unique_lock<std::mutex> lock(mutex_);
  try {
    work(worker, lock);
  } catch (const std::bad_alloc&) {
    // Nodes that were not linked are still found, by the scan.
    if (!lock.owns_lock()) lock.lock();
    failed_ = true;
    worker.stage = nullptr;
    claimFinished_.notify_all();
  }
  worker.running = false;
}

void Builder::work(Worker& worker, std::unique_lock<std::mutex>& lock) {
  const VectorSet& vectors = index_.vectors;
  Linker linker(index_);
  std::vector<float> rotated(index_.codes.codeBytes);
  for (int naps = 0; !stopping_;) {
    Stage* const stage = nextStage();
    if (!stage) {
      if (naps++ == kNapsBeforeEnding) return;
      workArrived_.wait_for(lock, kNap);
      continue;
    }
    naps = 0;
    const Node first = stage->claimed, end = std::min(first + stage->nodesPerClaim, limitOf(*stage));
    stage->claimed = end;
    worker.stage = stage;
    worker.first = first;
    linker.setLimit(linking_.goal);

    lock.unlock();
    if (stage == &placing_) place(first, end);
    for (Node node = first; node < end; node++) {
      if (stage == &encoding_ && (vectors.isLive(node) || vectors.needsLinks(node)))
        index_.codes.encode(node, rotated.data());
      if (stage == &linking_ && vectors.needsLinks(node)) linker.link(node);
    }
    lock.lock();
    finishClaim(worker);
  }
}

void Builder::place(Node first, Node end) {
  const Wells::Turn turn(index_.wells);
  index_.wells.dropBelow(linking_.done);
  for (Node node = first; node < end; node++) {
    if (node + 1 < end) index_.codes.prefetchCode(node + 1);
    if (index_.vectors.isLive(node)) index_.wells.place(node);
  }
}

void Builder::finishClaim(Worker& worker) {
  Stage& stage = *worker.stage;
  worker.stage = nullptr;
  Node done = stage.claimed;
  for (const Worker& other : workers_) {
    if (other.stage == &stage) done = std::min(done, other.first);
  }
  if (!failed_) stage.done.store(done, std::memory_order_release);
  if (pauses_ > 0 || isPacing_) claimFinished_.notify_all();
}

}  // namespace granary
