// Exact top k by block-max MaxScore, one window of nodes at a time.
//
// In each window, terms whose bounds together cannot beat the k-th best score so far are optional: a node that has
// only those cannot be a hit. The other terms are summed in full. The optional ones are then looked up, for the
// nodes that still have a chance.
#pragma once

#include "postings/best_nodes.h"
#include "postings/scorers.h"

namespace granary::postings {

struct QueryTerm {
  const PostingList* list;
  // May be null.
  const NodeMap* map;
  double weight;
};

struct RankRequest {
  std::vector<QueryTerm> terms;
  size_t k;
  // One bit for each node, in both. Without a filter they are the same.
  const uint32_t* live;
  const uint32_t* allowed;
};

// Best first. Only nodes that have one of the terms are ranked.
std::vector<ScoredNode> rank(const RankRequest& request, const DotScorer& scorer);
std::vector<ScoredNode> rank(const RankRequest& request, const Bm25Scorer& scorer);

}  // namespace granary::postings
