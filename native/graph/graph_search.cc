#include "graph/graph_search.h"

namespace granary {
namespace {

constexpr size_t kLeastBeamWidth = 8;
// A walk scores about this many nodes for each place in its beam, each at about twice the cost of a scanned one.
constexpr size_t kScoredPerBeamPlace = 16, kWalkCostFactor = 2;

}  // namespace

bool GraphSearch::plan(Node linked) {
  const SearchRequest& request = inquiry_.request;
  if (linked == 0 || index_.graph.entry == kNoNode) return false;
  const size_t asked = request.beamWidth > 0 ? request.beamWidth : index_.calibration.widthFor(request.k);
  linked_ = linked;
  width_ = std::max({asked, request.k, kLeastBeamWidth});
  const size_t accepted = inquiry_.countAccepted(0, linked);
  const double share = static_cast<double>(accepted) / linked;
  budget_ = accepted / kWalkCostFactor;
  return static_cast<double>(width_ * kScoredPerBeamPlace) < share * static_cast<double>(budget_);
}

bool GraphSearch::search(Node linked) {
  if (!plan(linked)) return false;
  // Starting at the query's own node, if it has one, makes sure that a stored vector always finds itself.
  sameAsQuery_ = vectors_.findEqual(static_cast<const float*>(inquiry_.vector.values));
  if (sameAsQuery_ >= linked || !index_.graph.contains(sameAsQuery_)) sameAsQuery_ = kNoNode;
  walker_.setLimit(vectors_.count());

  // Each kind of distance gets its turn only if the cheaper one before it proved too coarse for this region.
  const SketchSet& sketches = codes_.sketches;
  const CodeScorer estimates(codes_, inquiry_.code);
  bool isRanked = false;
  if (sketches.isUsed) {
    if (!walk(SketchScorer(codes_, inquiry_.code))) return false;
    rankByCodes(estimates);
    isRanked = sketches.canRank(inquiry_.code, shortlist_.back().distance);
  }
  if (!isRanked && !walk(estimates)) return false;
  const bool isCoarse = codes_.isCoarseBetween(shortlist_.front().node, shortlist_.back().node);
  if (isCoarse && !walk(ExactScorer(vectors_, inquiry_.vector, estimates))) return false;
  rerank(isCoarse);
  if (inquiry_.best.size() == inquiry_.request.k) return true;
  inquiry_.best.clear();
  return false;
}

bool GraphSearch::acceptsAnyTwin(Node original) const {
  for (Node node = original; node != kNoNode; node = vectors_.nextTwin(node)) {
    if (inquiry_.accepts(node)) return true;
  }
  return false;
}

// Leaves the nodes that it found in the shortlist, nearest first.
template <typename Scorer>
bool GraphSearch::walk(const Scorer& scorer) {
  Starts starts = findStarts(index_, walker_, scorer, inquiry_.code, index_.graph.entry, 0);
  starts.add(sameAsQuery_);
  const bool wantsAll = !inquiry_.request.allowed && vectors_.liveCount() == vectors_.count();
  const auto wanted = [this](Node node) { return acceptsAnyTwin(node); };
  const bool finished = wantsAll ? walker_.explore(scorer, starts.nodes, starts.count, 0, width_, WantAll{}, budget_)
                                 : walker_.explore(scorer, starts.nodes, starts.count, 0, width_, wanted, budget_);
  inquiry_.comparedCount += walker_.seenCount();
  const Beam& beam = walker_.beam;
  shortlist_.clear();
  for (size_t index = 0; index < beam.size(); index++) {
    if (!beam.isWanted(index) || beam[index].node >= linked_) continue;
    shortlist_.push_back(beam[index]);
    vectors_.prefetchEntry(beam[index].node);
    __builtin_prefetch(&codes_.details[beam[index].node]);
  }
  return finished && beam.isFull() && !shortlist_.empty();
}

void GraphSearch::rankByCodes(const CodeScorer& estimates) {
  constexpr size_t kAhead = 16;
  for (size_t index = 0; index < shortlist_.size() + kAhead; index++) {
    if (index < shortlist_.size()) estimates.prefetchNode(shortlist_[index].node);
    if (index >= kAhead) estimates.score(&shortlist_[index - kAhead].node, 1, &shortlist_[index - kAhead].distance);
  }
  std::sort(shortlist_.begin(), shortlist_.end());
}

// Measures the shortlist in full: the first k, and any later one that its code's error could put among them.
void GraphSearch::rerank(bool isExact) {
  const size_t certain = std::min(inquiry_.request.k, shortlist_.size());
  // Each vector lies on another page, and finding a page takes longer than reading from it.
  for (size_t index = 0; index < certain; index++) vectors_.prefetchEnds(shortlist_[index].node);
  constexpr size_t kAhead = 2;
  for (size_t index = 0; index < std::min(kAhead, certain); index++) vectors_.prefetchValues(shortlist_[index].node);
  for (size_t index = 0; index < shortlist_.size(); index++) {
    const auto [estimate, node] = shortlist_[index];
    if (index + kAhead < certain) vectors_.prefetchValues(shortlist_[index + kAhead].node);
    if (isExact) {
      offerTwins(node, estimate);
    } else if (index < certain ||
               estimate - codes_.likelyMargin(inquiry_.code, node, estimate) <= inquiry_.worstKept()) {
      offerTwins(node, vectors_.distance(inquiry_.vector, vectors_.at(node)));
    }
  }
}

void GraphSearch::offerTwins(Node original, float distance) {
  size_t offered = 0;
  for (Node node = original; node != kNoNode && offered < inquiry_.request.k; node = vectors_.nextTwin(node)) {
    if (node >= linked_ || !inquiry_.accepts(node)) continue;
    inquiry_.offer({distance, node});
    offered++;
  }
}

}  // namespace granary
