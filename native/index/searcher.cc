#include "index/searcher.h"

#include <algorithm>

namespace granary {
namespace {

constexpr size_t kLeastBeamWidth = 8;
// A walk scores about this many nodes for each place in its beam, each at about twice the cost of a scanned one.
constexpr size_t kScoredPerBeamPlace = 16, kWalkCostFactor = 2;

// Keeps the `most` smallest items in a heap. False if the item is not among them.
template <typename T>
bool keepSmallest(std::vector<T>& heap, size_t most, T item) {
  if (heap.size() == most) {
    if (!(item < heap.front())) return false;
    std::pop_heap(heap.begin(), heap.end());
    heap.pop_back();
  }
  heap.push_back(item);
  std::push_heap(heap.begin(), heap.end());
  return true;
}

}  // namespace

Searcher::Searcher(const VectorSet& vectors, const CodeSet& codes, const Graph& graph, const Builder& builder)
    : vectors_(vectors), codes_(codes), graph_(graph), builder_(builder), walker_(graph), rotated_(codes.codeBytes) {
  queryBytes_.reserve(codes.codeBytes + kCacheLineBytes);
}

const std::vector<Hit>& Searcher::search(const float* query, const SearchRequest& request) {
  request_ = request;
  query_ = vectors_.describe(query);
  best_.clear();
  const Node linked = builder_.linked(), encoded = builder_.encoded();
  if (encoded > 0) queryCode_ = codes_.quantizer.encode(query_, rotated_.data(), queryBytes_.data());
  scanCodes(searchGraph(linked) ? linked : 0, encoded);
  scanVectors(encoded, vectors_.count());
  std::sort_heap(best_.begin(), best_.end());
  return best_;
}

bool Searcher::offer(Hit hit) { return keepSmallest(best_, request_.k, hit); }

bool Searcher::acceptsAnyTwin(Node original) const {
  for (Node node = original; node != kNoNode; node = vectors_.nextTwin(node)) {
    if (accepts(node)) return true;
  }
  return false;
}

// False if a scan is the better way, or the walk could not fill its beam at the cost of one.
bool Searcher::searchGraph(Node linked) {
  if (linked == 0 || request_.beamWidth == 0 || graph_.entry == kNoNode) return false;
  const size_t width = std::max({request_.beamWidth, request_.k, kLeastBeamWidth});
  const size_t matches =
      request_.allowed ? std::min<size_t>(request_.allowedCount, vectors_.liveCount()) : vectors_.liveCount();
  const double share = static_cast<double>(matches) / vectors_.count();
  const auto budget = static_cast<size_t>(share * linked / kWalkCostFactor);
  if (static_cast<double>(width * kScoredPerBeamPlace) >= share * static_cast<double>(budget)) return false;

  // Starting at the query's own node, if it has one, makes sure that a stored vector always finds itself.
  Node sameAsQuery = vectors_.findOriginal(query_.values, vectors_.checksumOf(query_.values));
  if (sameAsQuery >= linked || !graph_.contains(sameAsQuery)) sameAsQuery = kNoNode;

  walker_.setLimit(vectors_.count());
  // Each kind of distance gets its turn only if the cheaper one before it proved too coarse for this region.
  const Walk plan{sameAsQuery, linked, width, budget};
  const CodeScorer estimates(codes_, queryCode_);
  if (!walkOnSketches(estimates, plan) && !walk(estimates, walker_.descend(estimates, graph_.entry, 0).node, plan))
    return false;
  const bool isCoarse = codes_.isCoarseBetween(shortlist_.front().node, shortlist_.back().node);
  if (isCoarse) {
    const ExactScorer exact(vectors_, query_, estimates);
    if (!walk(exact, walker_.descend(exact, graph_.entry, 0).node, plan)) return false;
  }
  rerank(linked, isCoarse);
  if (best_.size() == request_.k) return true;
  best_.clear();
  return false;
}

bool Searcher::walkOnSketches(const CodeScorer& estimates, const Walk& plan) {
  const SketchSet& sketches = codes_.sketches;
  if (!sketches.isUsed) return false;
  const SketchScorer rough(sketches, queryCode_);
  const Hit start = walker_.descend(rough, graph_.entry, 0);
  if (!sketches.canRank(queryCode_, start.distance) || !walk(rough, start.node, plan)) return false;
  constexpr size_t kAhead = 16;
  for (size_t index = 0; index < shortlist_.size() + kAhead; index++) {
    if (index < shortlist_.size()) estimates.prefetchNode(shortlist_[index].node);
    if (index >= kAhead) estimates.score(&shortlist_[index - kAhead].node, 1, &shortlist_[index - kAhead].distance);
  }
  std::sort(shortlist_.begin(), shortlist_.end());
  return sketches.canRank(queryCode_, shortlist_.back().distance);
}

// Leaves the nodes that it found in the shortlist, nearest first.
template <typename Scorer>
bool Searcher::walk(const Scorer& scorer, Node start, const Walk& plan) {
  const bool wantsAll = !request_.allowed && vectors_.liveCount() == vectors_.count();
  const auto wanted = [this](Node node) { return acceptsAnyTwin(node); };
  const bool finished = wantsAll
                            ? walker_.explore(scorer, {start, plan.sameAsQuery}, 0, plan.width, WantAll{}, plan.budget)
                            : walker_.explore(scorer, {start, plan.sameAsQuery}, 0, plan.width, wanted, plan.budget);
  const Beam& beam = walker_.beam;
  shortlist_.clear();
  for (size_t index = 0; index < beam.size(); index++) {
    if (!beam.isWanted(index) || beam[index].node >= plan.linked) continue;
    shortlist_.push_back(beam[index]);
    vectors_.prefetchEntry(beam[index].node);
    __builtin_prefetch(&codes_.details[beam[index].node]);
  }
  return finished && beam.isFull() && !shortlist_.empty();
}

// Measures the shortlist in full: the first k, and any later one that its code's error could put among them.
void Searcher::rerank(Node linked, bool isExact) {
  const size_t certain = std::min(request_.k, shortlist_.size());
  // Each vector lies on another page, and finding a page takes longer than reading from it.
  for (size_t index = 0; index < certain; index++) vectors_.prefetchEnds(shortlist_[index].node);
  constexpr size_t kAhead = 2;
  for (size_t index = 0; index < std::min(kAhead, certain); index++) vectors_.prefetchValues(shortlist_[index].node);
  for (size_t index = 0; index < shortlist_.size(); index++) {
    const auto [estimate, node] = shortlist_[index];
    if (index + kAhead < certain) vectors_.prefetchValues(shortlist_[index + kAhead].node);
    if (isExact) {
      offerTwins(node, estimate, linked);
    } else if (index < certain || estimate - codes_.likelyMargin(queryCode_, node, estimate) <= worstKept()) {
      offerTwins(node, vectors_.distance(query_, vectors_.at(node)), linked);
    }
  }
}

void Searcher::offerTwins(Node original, float distance, Node linked) {
  size_t offered = 0;
  for (Node node = original; node != kNoNode && offered < request_.k; node = vectors_.nextTwin(node)) {
    if (node >= linked || !accepts(node)) continue;
    offer({distance, node});
    offered++;
  }
}

template <typename Visit>
void Searcher::forEachAccepted(Node first, Node end, Visit visit) const {
  for (Node base = first - first % 32; base < end; base += 32) {
    for (uint32_t bits = request_.allowed ? request_.allowed[base / 32] : UINT32_MAX; bits != 0; bits &= bits - 1) {
      const Node node = base + __builtin_ctz(bits);
      if (node >= first && node < end && vectors_.isLive(node)) visit(node);
    }
  }
}

// Exact, though it reads few full vectors: a node is passed over only when its code proves it too far.
void Searcher::scanCodes(Node first, Node end) {
  if (first >= end) return;
  shortlist_.clear();
  upperBounds_.clear();
  float cutoff = worstKept();
  constexpr size_t kAtOnce = 32;
  Node nodes[kAtOnce];
  size_t count = 0;
  const auto sift = [&] {
    float estimates[kAtOnce];
    codes_.estimate(queryCode_, nodes, count, estimates);
    for (size_t index = 0; index < count; index++) {
      const float margin = codes_.certainMargin(queryCode_, nodes[index], estimates[index]);
      if (estimates[index] - margin > cutoff) continue;
      shortlist_.push_back({estimates[index] - margin, nodes[index]});
      keepSmallest(upperBounds_, request_.k, estimates[index] + margin);
      if (upperBounds_.size() == request_.k) cutoff = std::min(cutoff, upperBounds_.front());
    }
    count = 0;
  };
  forEachAccepted(first, end, [&](Node node) {
    if (request_.allowed) codes_.prefetchCode(node);
    nodes[count++] = node;
    if (count == kAtOnce) sift();
  });
  sift();

  const auto tooFar = [cutoff](Hit hit) { return hit.distance > cutoff; };
  shortlist_.erase(std::remove_if(shortlist_.begin(), shortlist_.end(), tooFar), shortlist_.end());
  std::sort(shortlist_.begin(), shortlist_.end());
  for (size_t index = 0; index < shortlist_.size() && shortlist_[index].distance <= worstKept(); index++) {
    if (index + 1 < shortlist_.size()) vectors_.prefetchValues(shortlist_[index + 1].node);
    offer({vectors_.distance(query_, vectors_.at(shortlist_[index].node)), shortlist_[index].node});
  }
}

void Searcher::scanVectors(Node first, Node end) {
  if (first >= end) return;
  forEachAccepted(first, end, [this](Node node) { offer({vectors_.distance(query_, vectors_.at(node)), node}); });
}

}  // namespace granary
