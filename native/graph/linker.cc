#include "graph/linker.h"

#include <algorithm>
#include <type_traits>

namespace granary {

void Linker::link(Node node) {
  Node entry = kNoNode;
  if (graph_.entry.compare_exchange_strong(entry, node)) return;
  const int level = graph_.levelOf(node), topLevel = std::min(level, graph_.levelOf(entry));

  const Code code = codes_.at(node);
  const CodeScorer estimates(codes_, code);
  if (index_.calibration.wantsSample(node)) calibrate(estimates, node, entry);
  // As in a search, each kind of distance gets its turn only if the cheaper one before it proved too coarse.
  const SketchSet& sketches = codes_.sketches;
  if (sketches.isUsed) findNeighbours(SketchScorer(sketches, code), estimates, node, entry, topLevel);
  if (!sketches.isUsed || !sketches.canRank(code, farCandidate().distance))
    findNeighbours(estimates, estimates, node, entry, topLevel);
  if (codes_.isCoarseBetween(node, farCandidate().node)) {
    const ExactScorer exact(vectors_, vectors_.at(node), estimates);
    findNeighbours(exact, exact, node, entry, topLevel);
    connect(exact, node, topLevel);
  } else {
    connect(estimates, node, topLevel);
  }

  if (!graph_.hasLevels) index_.buckets.add(node);
  if (level == topLevel) return;
  const std::lock_guard<std::mutex> lock(graph_.entryLock);
  if (level > graph_.levelOf(graph_.entry)) graph_.entry = node;
}

void Linker::calibrate(const CodeScorer& scorer, Node node, Node entry) {
  Calibration& calibration = index_.calibration;
  const Starts starts = findStarts(index_, walker_, scorer, codes_.at(node), entry, 0);
  const std::vector<uint32_t> needed =
      walker_.findNeededWidths(scorer, starts.nodes, starts.count, calibration.sampleWidth(), RecentNeeds::kNeighbours);
  calibration.record(needed);
}

// Leaves the base level's candidates, nearest first.
template <typename Guide, typename Scorer>
void Linker::findNeighbours(const Guide& guide, const Scorer& scorer, Node node, Node entry, int topLevel) {
  Starts starts = findStarts(index_, walker_, guide, codes_.at(node), entry, topLevel);
  for (int level = topLevel; level >= 0; level--) {
    walker_.explore(guide, starts.nodes, starts.count, level, index_.settings.buildBeamWidth, WantAll{});
    const Beam& beam = walker_.beam;
    candidates_.clear();
    for (size_t index = 0; index < beam.size(); index++) candidates_.push_back({beam[index], false});
    if constexpr (!std::is_same_v<Guide, Scorer>) rescoreCandidates(scorer);
    starts.nodes[0] = candidates_[0].hit.node;
    choose(scorer, graph_.degreeAt(level), choices_[level]);
  }
}

template <typename Scorer>
void Linker::rescoreCandidates(const Scorer& scorer) {
  constexpr size_t kAhead = 12;
  for (size_t index = 0; index < candidates_.size() + kAhead; index++) {
    if (index < candidates_.size()) scorer.prefetchNode(candidates_[index].hit.node);
    if (index >= kAhead)
      scorer.score(&candidates_[index - kAhead].hit.node, 1, &candidates_[index - kAhead].hit.distance);
  }
  std::sort(candidates_.begin(), candidates_.end());
}

// Takes candidates nearest first, and skips each one that is nearer to a taken one than to the origin. The links
// then point in different directions.
template <typename Scorer>
void Linker::choose(const Scorer& scorer, size_t most, Choice& choice) {
  Node unsettled[Graph::kMostLinks];
  size_t unsettledCount = 0;
  choice.count = 0;
  for (const Candidate& candidate : candidates_) {
    const Node* rivals = candidate.settled ? unsettled : choice.nodes;
    const size_t rivalCount = candidate.settled ? unsettledCount : choice.count;
    const Scorer fromCandidate = scorer.from(candidate.hit.node);
    bool shadowed = false;
    constexpr size_t kAtOnce = 4;
    for (size_t first = 0; first < rivalCount && !shadowed; first += kAtOnce) {
      float distances[kAtOnce];
      const size_t count = std::min(kAtOnce, rivalCount - first);
      fromCandidate.score(rivals + first, count, distances);
      for (size_t index = 0; index < count; index++) shadowed |= distances[index] < candidate.hit.distance;
    }
    if (shadowed) continue;
    if (!candidate.settled) unsettled[unsettledCount++] = candidate.hit.node;
    choice.nodes[choice.count++] = candidate.hit.node;
    if (choice.count == most) break;
  }
  choice.settledCount = choice.count;
  // Where lengths differ widely, and nearly always under the dot product, one vector shadows most others and would
  // leave a node a link or two. So the best of the shadowed make up a least number of links.
  const size_t least = vectors_.metric == Metric::kDot ? most - most / 8 : most / 4;
  size_t next = 0;
  for (const Candidate& candidate : candidates_) {
    if (choice.count >= least) return;
    if (next < choice.settledCount && choice.nodes[next] == candidate.hit.node) {
      next++;
    } else {
      choice.nodes[choice.count++] = candidate.hit.node;
    }
  }
}

// From the bottom up, so that a walk which reaches the node on any level finds a way on from it below.
template <typename Scorer>
void Linker::connect(const Scorer& scorer, Node node, int topLevel) {
  graph_.settledCounts[node] = static_cast<uint8_t>(choices_[0].settledCount);
  for (int level = 0; level <= topLevel; level++) {
    const Choice& choice = choices_[level];
    graph_.writeLinks(node, level, choice.nodes, choice.count);
    for (size_t index = 0; index < choice.count; index++) linkBack(scorer, choice.nodes[index], node, level);
  }
}

template <typename Scorer>
void Linker::linkBack(const Scorer& scorer, Node from, Node to, int level) {
  const std::lock_guard<std::mutex> lock(graph_.lockOf(from));
  Node neighbours[Graph::kMostLinks + 1];
  size_t count = graph_.readLinks(from, level, neighbours);
  if (count < graph_.degreeAt(level)) return storeShared(graph_.linksOf(from, level)[count], to + 1);

  // A saved link may not have been checked yet.
  const auto isStray = [this](Node other) { return other >= graph_.capacity(); };
  count = std::remove_if(neighbours, neighbours + count, isStray) - neighbours;
  neighbours[count++] = to;
  float distances[Graph::kMostLinks + 1];
  for (size_t index = 0; index < count; index++) scorer.prefetchNode(neighbours[index]);
  scorer.from(from).score(neighbours, count, distances);
  const size_t settledCount = level == 0 ? graph_.settledCounts[from] : 0;
  candidates_.clear();
  for (size_t index = 0; index < count; index++) {
    candidates_.push_back({{distances[index], neighbours[index]}, index < settledCount});
  }
  std::sort(candidates_.begin(), candidates_.end());
  Choice choice;
  choose(scorer, graph_.degreeAt(level), choice);
  graph_.writeLinks(from, level, choice.nodes, choice.count);
  if (level == 0) graph_.settledCounts[from] = static_cast<uint8_t>(choice.settledCount);
}

}  // namespace granary
