#include "postings/max_score.h"

#include <cstring>
#include <memory>

#include "postings/posting_cursor.h"

namespace granary::postings {
namespace {

// A window's sums stay in the first-level cache.
constexpr Node kWindowSize = 4096;
// One lookup costs about as much as passing over this many postings.
constexpr size_t kPostingsPerLookup = 16;
// The seeds of the first threshold come from about this many postings for each hit, and at most this share of all.
constexpr size_t kSeedPostingsPerHit = 16;
constexpr size_t kSeedShareDivisor = 8;

struct Term {
  PostingCursor cursor;
  double weight;
  double bound;
  double windowBound = 0;
  size_t windowPostings = 0;
  // The window bounds of the optional terms that are looked up after this one.
  double boundOfRest = 0;
};

// Between windows, `sums`, `touched` and `values` are all zeros.
struct Window {
  double sums[kWindowSize];
  uint32_t touched[kWindowSize / 32];
  float values[kWindowSize];
  Node candidates[kWindowSize];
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
    optional_.reserve(request.terms.size());
    for (const auto& [list, weight] : request.terms)
      if (list->size() > 0) terms_.push_back({PostingCursor(*list), weight, scorer.bound(weight, list->whole())});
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
      const double optionalBound = sumRequired(terms, best, start);
      size_t count = collect(best, start, optionalBound);
      for (auto term = optional_.rbegin(); term != optional_.rend() && count > 0; ++term)
        count = addOptional(**term, best, start, count);
      for (size_t at = 0; at < count; at++) best.offer(window_.candidates[at], window_.candidateSums[at]);
    }
    return best.take();
  }

  // Skips the nodes that have only terms which are optional everywhere. A window starts at a whole word of bits.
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
    return first == PostingCursor::kEnd ? first : first / 32 * 32;
  }

  // Sets the optional terms aside, and returns their bound.
  double sumRequired(std::vector<Term>& terms, const BestNodes& best, Node start) {
    const Node end = start + kWindowSize;
    double optionalBound = 0;
    optional_.clear();
    for (Term& term : terms) {
      term.cursor.seek(start);
      if (term.cursor.node() >= end) continue;
      BlockSummary summary;
      term.windowPostings = term.cursor.summarize(end, summary);
      term.windowBound = scorer_.bound(term.weight, summary);
      if (best.wouldTake(optionalBound + term.windowBound)) {
        sumInFull(term, start);
      } else {
        term.boundOfRest = optionalBound;
        optionalBound += term.windowBound;
        optional_.push_back(&term);
      }
    }
    return optionalBound;
  }

  void sumInFull(Term& term, Node start) {
    term.cursor.consume(start + kWindowSize,
                        [&window = window_, scorer = scorer_, weight = term.weight, start](Posting posting) {
                          const Node place = posting.node - start;
                          window.sums[place] += scorer.score(weight, posting.value, posting.node);
                          window.touched[place / 32] |= 1u << place % 32;
                        });
  }

  // Empties the sums into the list of candidates, and returns its length.
  size_t collect(const BestNodes& best, Node start, double optionalBound) {
    size_t count = 0;
    for (Node word = 0; word < kWindowSize / 32; word++) {
      uint32_t bits = window_.touched[word];
      if (bits == 0) continue;
      window_.touched[word] = 0;
      const uint32_t eligible = request_.live[start / 32 + word] & request_.allowed[start / 32 + word];
      for (; bits != 0; bits &= bits - 1) {
        const Node bit = __builtin_ctz(bits), place = 32 * word + bit;
        const double sum = window_.sums[place];
        window_.sums[place] = 0;
        window_.candidates[count] = start + place;
        window_.candidateSums[count] = sum;
        count += (eligible >> bit) & best.wouldTake(sum + optionalBound);
      }
    }
    return count;
  }

  // Returns how many candidates still have a chance.
  size_t addOptional(Term& term, const BestNodes& best, Node start, size_t count) {
    if (count * kPostingsPerLookup < term.windowPostings)
      return addToCandidates(best, count, term.boundOfRest, [&](Node node) { return lookUp(term, node); });
    float* values = window_.values;
    term.cursor.consume(start + kWindowSize, [=](Posting posting) { values[posting.node - start] = posting.value; });
    count = addToCandidates(best, count, term.boundOfRest,
                            [&](Node node) { return scorer_.score(term.weight, values[node - start], node); });
    std::memset(values, 0, sizeof window_.values);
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
    term.cursor.seek(node);
    return term.cursor.node() == node ? scorer_.score(term.weight, term.cursor.value(), node) : 0;
  }

  const RankRequest& request_;
  const Scorer scorer_;
  Window& window_ = windowOfThread();
  std::vector<Term> terms_;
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
