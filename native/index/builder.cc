#include "index/builder.h"

#include <algorithm>
#include <chrono>

namespace granary {
namespace {

// Each claim is under a millisecond of work for usual vectors, which bounds how long a pause waits.
constexpr Node kNodesPerEncoding = 128, kNodesPerLinking = 8;
// Waking a thread costs more than an insert, so a trickle of nodes is picked up by the clock instead.
constexpr Node kNodesWorthWaking = 64;
constexpr auto kNap = std::chrono::milliseconds(2);
constexpr int kNapsBeforeEnding = 25;

}  // namespace

Builder::Builder(const VectorSet& vectors, CodeSet& codes, Graph& graph, size_t beamWidth, size_t threadCount)
    : vectors_(vectors), codes_(codes), graph_(graph), beamWidth_(beamWidth), workers_(threadCount) {}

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

void Builder::setGoals(Node encodeUpTo, Node linkUpTo) {
  const std::lock_guard<std::mutex> lock(mutex_);
  encoding_.goal = encodeUpTo;
  linking_.goal = linkUpTo;
  startWorkers();
  if (encodeUpTo - encoding_.claimed == kNodesWorthWaking) workArrived_.notify_all();
}

void Builder::setProgress(Node encoded, Node linked) {
  const std::lock_guard<std::mutex> lock(mutex_);
  encoding_.done = encoding_.claimed = encoded;
  linking_.done = linking_.claimed = linked;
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

bool Builder::hasWork() const {
  return pauses_ == 0 && !failed_ && (encoding_.claimed < encoding_.goal || linking_.claimed < linkable());
}

// One more thread for each few claims of backlog.
void Builder::startWorkers() {
  if (!hasWork()) return;
  const size_t backlog = (encoding_.goal - encoding_.claimed) / kNodesPerEncoding +
                         (std::max(linking_.goal, linking_.claimed) - linking_.claimed) / (4 * kNodesPerLinking);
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
  Linker linker(vectors_, codes_, graph_, beamWidth_);
  std::vector<float> rotated(codes_.codeBytes);
  for (int naps = 0; !stopping_ && (naps < kNapsBeforeEnding || hasWork());) {
    if (!hasWork()) {
      workArrived_.wait_for(lock, kNap);
      naps++;
      continue;
    }
    naps = 0;
    // Codes come first: they are quick to make, and speed up the scan of nodes that wait for their links.
    const bool encodes = encoding_.claimed < encoding_.goal;
    Stage& stage = encodes ? encoding_ : linking_;
    const Node first = stage.claimed;
    const Node end =
        encodes ? std::min(first + kNodesPerEncoding, stage.goal) : std::min(first + kNodesPerLinking, linkable());
    stage.claimed = end;
    worker.stage = &stage;
    worker.first = first;
    linker.setLimit(encoding_.goal);

    lock.unlock();
    for (Node node = first; node < end; node++) {
      if (encodes && (vectors_.isLive(node) || vectors_.needsLinks(node))) codes_.encode(node, rotated.data());
      if (!encodes && vectors_.needsLinks(node)) linker.link(node);
    }
    lock.lock();
    finishClaim(worker);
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
  if (pauses_ > 0) claimFinished_.notify_all();
}

}  // namespace granary
