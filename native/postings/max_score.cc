#include "postings/max_score.h"

#include <memory>
#include <utility>

#include "postings/posting_cursor.h"

namespace granary::postings {
namespace {

// A window's sums stay in the first-level cache.
constexpr Node kWindowSize = 4096;
// The seeds of the first threshold come from about this many postings for each hit, and at most this share of all.
constexpr size_t kSeedPostingsPerHit = 16;
constexpr size_t kSeedShareDivisor = 8;

struct Term {
  PostingCursor cursor;
  const NodeMap* map;
  double weight;
  double bound;
  // The window bounds of the optional terms that are looked up after this one.
  double boundOfRest = 0;
};

// Between windows, `sums`, `touched` and `values` are all zeros.
struct Window {
  double sums[kWindowSize];
  bool touched[kWindowSize];
  float values[kWindowSize];
  // In no order. Writes run one place ahead of the count.
  Node candidates[kWindowSize + 1];
  double candidateSums[kWindowSize];
};

Window& windowOfThread() {
  thread_local const auto window = std::make_unique<Window>();
  return *window;
}

template <typename Scorer>
class Ranker {
 public:
  Ranker(const RankRequest& request, const Scorer& scorer) : request_(request), scorer_(scorer) {
    terms_.reserve(request.terms.size());
    required_.reserve(request.terms.size());
    optional_.reserve(request.terms.size());
    for (const auto& [list, map, weight] : request.terms)
      if (list->size() > 0) terms_.push_back({PostingCursor(*list), map, weight, scorer.bound(weight, list->whole())});
    // First come the terms that spare the most postings for their bound.
    std::sort(terms_.begin(), terms_.end(),
              [](const Term& a, const Term& b) { return a.bound * b.cursor.size() < b.bound * a.cursor.size(); });
  }

  std::vector<ScoredNode> rank() { return rankBy(terms_, BestNodes(request_.k, firstThreshold())); }

 private:
  // Nothing can be skipped until k good nodes are known. The best by the rarest terms alone are quick to find, and
  // the k-th best score is no lower than the lowest of their full scores.
  float firstThreshold() {
    constexpr float kNone = -std::numeric_limits<float>::infinity();
    size_t allPostings = 0, seedPostings = 0;
    for (const Term& term : terms_) allPostings += term.cursor.size();
    auto first = terms_.end();
    while (first != terms_.begin() && seedPostings < kSeedPostingsPerHit * request_.k &&
           seedPostings + first[-1].cursor.size() <= allPostings / kSeedShareDivisor)
      seedPostings += (--first)->cursor.size();
    if (seedPostings < request_.k) return kNone;
    std::vector<ScoredNode> seeds = rankBy({first, terms_.end()}, BestNodes(request_.k));
    if (seeds.size() < request_.k) return kNone;

    std::sort(seeds.begin(), seeds.end(), [](const ScoredNode& a, const ScoredNode& b) { return a.node < b.node; });
    std::vector<Term> terms = terms_;
    double lowest = std::numeric_limits<double>::infinity();
    for (const ScoredNode& seed : seeds) {
      double sum = 0, magnitude = 0;
      for (Term& term : terms) {
        const double score = lookUp(term, seed.node);
        sum += score;
        magnitude += std::abs(score);
      }
      // The seed must pass this threshold when it is summed again, in another order.
      lowest = std::min(lowest, sum - 1e-9 * magnitude);
    }
    return std::nextafter(static_cast<float>(lowest), kNone);
  }

  std::vector<ScoredNode> rankBy(std::vector<Term> terms, BestNodes best) {
    for (Node start = 0; (start = nextWindow(terms, best, start)) != PostingCursor::kEnd; start += kWindowSize) {
      const double optionalBound = partition(terms, best, start);
      size_t count = 0;
      for (Term* term : required_) count = sumInFull(*term, start, count);
      count = collect(best, start, count, optionalBound);
      for (auto term = optional_.rbegin(); term != optional_.rend() && count > 0; ++term)
        count = addOptional(**term, best, start, count);
      for (size_t at = 0; at < count; at++) best.offer(window_.candidates[at], window_.candidateSums[at]);
    }
    return best.take();
  }

  // Skips the nodes that have only terms which are optional everywhere.
  Node nextWindow(std::vector<Term>& terms, const BestNodes& best, Node from) const {
    Node first = PostingCursor::kEnd;
    double optionalBound = 0;
    for (Term& term : terms) {
      if (!best.wouldTake(optionalBound + term.bound)) {
        optionalBound += term.bound;
        continue;
      }
      term.cursor.seek(from);
      first = std::min(first, term.cursor.node());
    }
    return first;
  }

  // Sorts the window's terms into the required and the optional, and returns the bound of the optional.
  double partition(std::vector<Term>& terms, const BestNodes& best, Node start) {
    double optionalBound = 0;
    required_.clear();
    optional_.clear();
    for (Term& term : terms) {
      double bound = term.bound;
      // A common term has many blocks in a window. They are worth reading only if they may make it optional.
      if (!term.map || best.wouldTake(optionalBound + bound)) {
        term.cursor.seek(start);
        if (term.cursor.node() >= start + kWindowSize) continue;
        bound = scorer_.bound(term.weight, term.cursor.summarize(start + kWindowSize));
      }
      if (best.wouldTake(optionalBound + bound)) {
        required_.push_back(&term);
      } else {
        term.boundOfRest = optionalBound;
        optionalBound += bound;
        optional_.push_back(&term);
      }
    }
    return optionalBound;
  }

  // Each of the next three takes the number of candidates, and returns the new one.
  size_t sumInFull(Term& term, Node start, size_t count) {
    const auto add = [&count, &window = window_, scorer = scorer_, weight = term.weight, start](Posting posting) {
      const Node place = posting.node - start;
      window.sums[place] += scorer.score(weight, posting.value, posting.node);
      window.candidates[count] = posting.node;
      count += !window.touched[place];
      window.touched[place] = true;
    };
    term.cursor.skip(term.cursor.visitBefore(start + kWindowSize, add));
    return count;
  }

  // Empties the window's sums into those of the candidates.
  size_t collect(const BestNodes& best, Node start, size_t count, double optionalBound) {
    size_t kept = 0;
    for (size_t at = 0; at < count; at++) {
      const Node node = window_.candidates[at];
      const double sum = std::exchange(window_.sums[node - start], 0);
      window_.touched[node - start] = false;
      window_.candidates[kept] = node;
      window_.candidateSums[kept] = sum;
      const uint32_t eligible = request_.live[node / 32] & request_.allowed[node / 32];
      kept += (eligible >> node % 32) & best.wouldTake(sum + optionalBound);
    }
    return kept;
  }

  // A rare term has few postings in a window. Laying them out by node costs less than searching among them.
  size_t addOptional(Term& term, const BestNodes& best, Node start, size_t count) {
    if (term.map) return addToCandidates(best, count, term.boundOfRest, [&](Node node) { return lookUp(term, node); });
    float* values = window_.values;
    const Node end = start + kWindowSize;
    term.cursor.visitBefore(end, [=](Posting posting) { values[posting.node - start] = posting.value; });
    count = addToCandidates(best, count, term.boundOfRest,
                            [&](Node node) { return scorer_.score(term.weight, values[node - start], node); });
    term.cursor.skip(term.cursor.visitBefore(end, [=](Posting posting) { values[posting.node - start] = 0; }));
    return count;
  }

  template <typename ScoreOf>
  size_t addToCandidates(const BestNodes& best, size_t count, double boundOfRest, ScoreOf scoreOf) {
    size_t kept = 0;
    for (size_t at = 0; at < count; at++) {
      const Node node = window_.candidates[at];
      const double sum = window_.candidateSums[at] + scoreOf(node);
      window_.candidates[kept] = node;
      window_.candidateSums[kept] = sum;
      kept += best.wouldTake(sum + boundOfRest);
    }
    return kept;
  }

  double lookUp(Term& term, Node node) const {
    if (term.map) return scorer_.score(term.weight, term.map->valueOf(node, term.cursor.postings()), node);
    term.cursor.seek(node);
    return term.cursor.node() == node ? scorer_.score(term.weight, term.cursor.value(), node) : 0;
  }

  const RankRequest& request_;
  const Scorer scorer_;
  Window& window_ = windowOfThread();
  std::vector<Term> terms_;
  std::vector<Term*> required_;
  std::vector<Term*> optional_;
};

}  // namespace

std::vector<ScoredNode> rank(const RankRequest& request, const DotScorer& scorer) {
  return Ranker(request, scorer).rank();
}

std::vector<ScoredNode> rank(const RankRequest& request, const Bm25Scorer& scorer) {
  return Ranker(request, scorer).rank();
}

}  // namespace granary::postings
