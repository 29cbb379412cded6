#include "index/scan.h"

#include "index/scorers.h"

namespace granary {

void Scan::Sieve::reset(float bound) {
  passed.clear();
  upperBounds.clear();
  cutoff = bound;
}

inline void Scan::Sieve::pass(Node node, float estimate, float margin, size_t k) {
  if (estimate - margin > cutoff) return;
  passed.push_back({estimate - margin, node});
  keepSmallest(upperBounds, k, estimate + margin);
  if (upperBounds.size() == k) cutoff = std::min(cutoff, upperBounds.front());
}

void Scan::Sieve::dropFar() {
  passed.erase(std::remove_if(passed.begin(), passed.end(), [this](Hit hit) { return hit.distance > cutoff; }),
               passed.end());
}

void Scan::begin(bool usesSketches) {
  usesSketches_ = usesSketches && codes_.sketches.isUsed;
  waitingCount_ = 0;
  bySketch_.reset(inquiry_.worstKept());
  byCode_.reset(inquiry_.worstKept());
}

template <typename Visit>
void Scan::forEachAccepted(Node first, Node end, Visit visit) const {
  const uint32_t* allowed = inquiry_.request.allowed;
  for (Node base = first - first % 32; first < end && base < end; base += 32) {
    for (uint32_t bits = allowed ? allowed[base / 32] : UINT32_MAX; bits != 0; bits &= bits - 1) {
      const Node node = base + __builtin_ctz(bits);
      if (node >= first && node < end && inquiry_.vectors.isLive(node)) visit(node);
    }
  }
}

void Scan::addRange(Node first, Node end) {
  forEachAccepted(first, end, [this](Node node) { add(node); });
}

void Scan::measureRange(Node first, Node end) {
  forEachAccepted(first, end, [this](Node node) {
    inquiry_.comparedCount++;
    inquiry_.measure(node);
  });
}

template <typename Scorer, typename Margin>
void Scan::sift(const Scorer& scorer, Margin margin, Sieve& sieve) {
  constexpr size_t kAtOnce = 8, kAhead = 16;
  for (size_t index = 0; index < std::min(kAhead, waitingCount_); index++) scorer.prefetchNode(waiting_[index]);
  for (size_t first = 0; first < waitingCount_; first += kAtOnce) {
    for (size_t index = first + kAhead; index < std::min(first + kAhead + kAtOnce, waitingCount_); index++)
      scorer.prefetchNode(waiting_[index]);
    float estimates[kAtOnce];
    const size_t count = std::min(kAtOnce, waitingCount_ - first);
    scorer.score(waiting_ + first, count, estimates);
    for (size_t index = 0; index < count; index++) {
      const Node node = waiting_[first + index];
      sieve.pass(node, estimates[index], margin(node, estimates[index]), inquiry_.request.k);
    }
  }
  waitingCount_ = 0;
}

void Scan::siftWaiting() {
  const Code& query = inquiry_.code;
  const SketchSet& sketches = codes_.sketches;
  inquiry_.comparedCount += waitingCount_;
  if (usesSketches_) {
    sift(
        SketchScorer(codes_, query), [&](Node node, float) { return sketches.likelyMargin(query, node); }, bySketch_);
  } else {
    const auto margin = [&](Node node, float estimate) { return codes_.certainMargin(query, node, estimate); };
    sift(CodeScorer(codes_, query), margin, byCode_);
  }
}

void Scan::finish() {
  siftWaiting();
  if (usesSketches_) {
    usesSketches_ = false;
    bySketch_.dropFar();
    for (const Hit& hit : bySketch_.passed) add(hit.node);
    siftWaiting();
    inquiry_.comparedCount -= bySketch_.passed.size();
  }
  byCode_.dropFar();
  std::vector<Hit>& shortlist = byCode_.passed;
  std::sort(shortlist.begin(), shortlist.end());
  for (size_t index = 0; index < shortlist.size() && shortlist[index].distance <= inquiry_.worstKept(); index++) {
    if (index + 1 < shortlist.size()) inquiry_.vectors.prefetchValues(shortlist[index + 1].node);
    inquiry_.measure(shortlist[index].node);
  }
}

}  // namespace granary
