#include "wells/well_search.h"

namespace granary {
namespace {

constexpr size_t kLeastScanned = 1000, kScannedPerHit = 20;
// Groups are a rough guide, so they yield many more wells than are scanned.
constexpr size_t kRankedPerScanned = 8, kLeastRanked = 256;

}  // namespace

bool WellSearch::addNearby(Node first, Node end) {
  const SearchRequest& request = inquiry_.request;
  if (first >= end || wells_.memberCount() == 0) return false;
  // A filter empties the wells, so more of them are probed, until as many nodes have been scanned as without it.
  const size_t accepted = inquiry_.countAccepted(first, end);
  const double meanSize = static_cast<double>(wells_.memberCount()) / static_cast<double>(wells_.count());
  const size_t usual = std::max({kLeastScanned, kScannedPerHit * request.k,
                                 static_cast<size_t>(wells_.usualShare() * static_cast<double>(wells_.memberCount()))});
  const size_t chosen = request.allowed ? static_cast<size_t>(static_cast<double>(request.wellCount) * meanSize) : 0;
  const size_t wantedNodes = request.wellCount == 0 ? usual : std::max(request.k, chosen);
  if (wantedNodes >= accepted || request.wellCount >= wells_.count()) return false;

  const size_t expectedWells = std::max(request.wellCount, wells_.count() * wantedNodes / accepted);
  wells_.rank(inquiry_.code, std::max(kLeastRanked, kRankedPerScanned * expectedWells), ranking_);
  const auto isFarther = [](Hit a, Hit b) { return b < a; };
  std::make_heap(ranking_.begin(), ranking_.end(), isFarther);
  const VectorSet& vectors = inquiry_.vectors;
  const auto isWanted = [&](Node node) { return node >= first && node < end && inquiry_.accepts(node); };
  chosen_.clear();
  // Copies of one vector must not use up the scan.
  size_t probed = 0, distinct = 0;
  for (; !ranking_.empty() && (probed < request.wellCount || distinct < wantedNodes); ranking_.pop_back()) {
    std::pop_heap(ranking_.begin(), ranking_.end(), isFarther);
    const Ids& members = wells_.wells().members[ranking_.back().node];
    probed += !members.empty();
    for (const Node node : members) {
      if (!isWanted(node)) continue;
      chosen_.push_back(node);
      distinct += !vectors.isTwin(node);
    }
  }
  // Far from the centre, the codes' errors can outweigh the gaps between wells, whose order then means little.
  const float error = inquiry_.code.details.error;
  const bool isCoarse =
      vectors.metric != Metric::kDot && !ranking_.empty() && error * error > 0.02f * ranking_.front().distance;
  if (isCoarse || distinct < wantedNodes) return false;
  // A stored vector always finds itself, even in a well that has moved away from it.
  Node same = vectors.findEqual(static_cast<const float*>(inquiry_.vector.values));
  while (same != kNoNode && !isWanted(same)) same = vectors.nextTwin(same);
  if (same != kNoNode && std::find(chosen_.begin(), chosen_.end(), same) == chosen_.end()) chosen_.push_back(same);
  for (const Node node : chosen_) scan_.add(node);
  return true;
}

}  // namespace granary
