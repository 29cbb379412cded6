#include "graph/linker.h"

#include <algorithm>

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
  if (sketches.isUsed) findNeighbours(SketchScorer(codes_, code), node, entry, topLevel);
  if (!sketches.isUsed || !sketches.canRank(code, farCandidate().distance))
    findNeighbours(estimates, node, entry, topLevel);
  if (codes_.isCoarseBetween(node, farCandidate().node)) {
    const ExactScorer exact(vectors_, vectors_.at(node), estimates);
    findNeighbours(exact, node, entry, topLevel);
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
template <typename Scorer>
void Linker::findNeighbours(const Scorer& scorer, Node node, Node entry, int topLevel) {
  Starts starts = findStarts(index_, walker_, scorer, codes_.at(node), entry, topLevel);
  for (int level = topLevel; level >= 0; level--) {
    walker_.explore(scorer, starts.nodes, starts.count, level, index_.settings.buildBeamWidth, WantAll{});
    const Beam& beam = walker_.beam;
    starts.nodes[0] = beam[0].node;
    candidates_.clear();
    for (size_t index = 0; index < beam.size(); index++) candidates_.push_back({beam[index], false});
    choose(scorer, graph_.degreeAt(level), choices_[level]);
  }
}

// Drops the open candidates that are nearer to a taken one than to the origin. Measuring from the few that are taken
// needs only the others' sketches, which the walk has just read.
template <typename Scorer>
void Linker::dropShadowed(const Scorer& fromTaken, bool isSettled, size_t firstOpen) {
  size_t kept = firstOpen;
  for (size_t first = firstOpen; first < open_.size(); first += kMostScoredAtOnce) {
    const size_t end = std::min(open_.size(), first + kMostScoredAtOnce);
    Node nodes[kMostScoredAtOnce];
    float distances[kMostScoredAtOnce + 1];
    size_t count = 0;
    for (size_t at = first; at < end; at++) {
      nodes[count] = open_[at].hit.node;
      count += !(isSettled && open_[at].settled);
    }
    fromTaken.score(nodes, count, distances);
    distances[count] = 0;
    for (size_t at = first, next = 0; at < end; at++) {
      const bool isKnown = isSettled && open_[at].settled;
      const bool stays = isKnown | !(distances[next] < open_[at].hit.distance);
      next += !isKnown;
      open_[kept] = open_[at];
      kept += stays;
    }
  }
  open_.resize(kept);
}

// Takes candidates nearest first, and each rules out those behind it. The links then point in different directions.
template <typename Scorer>
void Linker::choose(const Scorer& scorer, size_t most, Choice& choice) {
  open_ = candidates_;
  for (choice.count = 0; choice.count < std::min(most, open_.size());) {
    const Candidate taken = open_[choice.count];
    choice.nodes[choice.count++] = taken.hit.node;
    if (choice.count < most) dropShadowed(scorer.from(taken.hit.node), taken.settled, choice.count);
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
