#include "wells/wells.h"

#include <algorithm>
#include <cmath>

namespace granary {
namespace {

constexpr size_t kMostPerGroup = 96;
// How many groups are searched for a new node's well, and for the rivals of a well that is tended.
constexpr size_t kGroupsToPlace = 2, kGroupsToTend = 8, kRivalWells = 48;
constexpr int32_t kTendedPerNode = 3;

template <typename Test>
void eraseIf(Ids& ids, Test test) {
  ids.erase(std::remove_if(ids.begin(), ids.end(), test), ids.end());
}

}  // namespace

// Small wells fit the data closely, but each costs a comparison in many searches and placements.
size_t Wells::mostPerWell() const {
  return std::clamp<size_t>(static_cast<size_t>(std::sqrt(memberCount_) / 5), 32, 512);
}

void Wells::place(Node node) {
  if (node < floor_) return;
  const Code code = codes_.at(node);
  if (count() == 0) seed(code);
  if (RecentNeeds::isSampled(node, 32) && memberCount_ >= 1000) sampleRecall(code);
  findNearby(code, kGroupsToPlace);
  const uint32_t well = wells_.nearest(code, nearby_);
  wells_.members[well].push_back(node);
  memberCount_++;
  splitIfFull(well);
  for (tendingCredit_ += kTendedPerNode; tendingCredit_ > 0; nextToTend_++) {
    if (nextToTend_ >= wells_.members.size()) nextToTend_ = 0;
    tendingCredit_ -= 1 + (wells_.isInUse(nextToTend_) ? static_cast<int32_t>(tend(nextToTend_)) : 0);
  }
}

// Some data, such as vectors whose lengths differ widely, does not gather around centroids. A new node is a fair query,
// so now and then one shows how far down the order of the wells its nearest neighbours lie.
void Wells::sampleRecall(const Code& query) {
  constexpr size_t kMostCompared = 1 << 16;
  std::vector<Hit> ranking, nearest;
  rank(query, count(), ranking);
  std::sort(ranking.begin(), ranking.end());
  // Among fewer members the nearest lie further down, which errs on the safe side.
  const size_t stride = memberCount_ / kMostCompared + 1;
  size_t passed = 0;
  for (const Hit& well : ranking) {
    const Ids& members = wells_.members[well.node];
    for (size_t at = passed % stride; at < members.size(); at += stride) codes_.prefetchCode(members[at]);
    for (size_t at = passed % stride; at < members.size(); at += stride) {
      Hit hit{0, static_cast<uint32_t>(passed * 1000000 / memberCount_)};
      codes_.estimate(query, &members[at], 1, &hit.distance);
      keepSmallest(nearest, RecentNeeds::kNeighbours, hit);
    }
    passed += members.size();
  }
  Ids shares;
  for (const Hit& hit : nearest) shares.push_back(hit.node);
  needs_.add(shares);
  settleShare();
}

void Wells::settleShare() { usualShare_ = std::max(kLeastShare, needs_.enoughFor(0.975f, 0) / 1e6); }

void Wells::seed(const Code& centroid) {
  if (groupsInUse_.empty()) groupsInUse_.push_back(groups_.create(centroid));
  join(wells_.create(centroid), groups_.nearest(centroid, groupsInUse_));
}

uint32_t Wells::findNearby(const Code& code, size_t groupCount) {
  nearGroups_ = groupsInUse_;
  groups_.keepNearest(code, groupCount, nearGroups_);
  nearby_.clear();
  for (const uint32_t group : nearGroups_)
    nearby_.insert(nearby_.end(), groups_.members[group].begin(), groups_.members[group].end());
  return groups_.nearest(code, nearGroups_);
}

void Wells::join(uint32_t well, uint32_t group) {
  groupOf_.resize(wells_.members.size());
  groupOf_[well] = group;
  groups_.members[group].push_back(well);
  if (groups_.members[group].size() <= kMostPerGroup) return;
  groupsInUse_.push_back(groups_.split(group, wells_));
  for (const uint32_t moved : groups_.members[groupsInUse_.back()]) groupOf_[moved] = groupsInUse_.back();
}

void Wells::leave(uint32_t well) {
  const uint32_t group = groupOf_[well];
  eraseIf(groups_.members[group], [well](uint32_t other) { return other == well; });
  if (!groups_.members[group].empty()) return;
  groups_.release(group);
  eraseIf(groupsInUse_, [group](uint32_t other) { return other == group; });
}

void Wells::splitIfFull(uint32_t well) {
  if (wells_.members[well].size() <= mostPerWell()) return;
  for (const Node member : wells_.members[well]) codes_.prefetchCode(member);
  join(wells_.split(well, codes_), groupOf_[well]);
}

// Hands each member to the nearest well around, and moves the well to those that stay. Returns its cost, in members.
size_t Wells::tend(uint32_t well) {
  const size_t sizeBefore = wells_.members[well].size();
  eraseIf(wells_.members[well], [this](Node node) { return node < floor_ || !vectors_.isLive(node); });
  memberCount_ -= static_cast<uint32_t>(sizeBefore - wells_.members[well].size());
  // Wells that were learnt ahead of their data, or whose data has moved to a graph, wait to be filled.
  const size_t least = mostPerWell() / 8;
  const bool isSparse = wells_.members[well].size() < least;
  if (isSparse && memberCount_ < 2 * least * count()) return sizeBefore;

  for (const Node member : wells_.members[well]) codes_.prefetchCode(member);
  const uint32_t nearestGroup = findNearby(wells_.at(well), kGroupsToTend);
  eraseIf(nearby_, [well](uint32_t other) { return other == well; });
  wells_.keepNearest(wells_.at(well), kRivalWells, nearby_);
  if (!isSparse || nearby_.empty()) nearby_.insert(nearby_.begin(), well);
  moving_.clear();
  std::swap(moving_, wells_.members[well]);
  for (const Node member : moving_) wells_.members[wells_.nearest(codes_.at(member), nearby_)].push_back(member);

  if (wells_.members[well].empty() && count() > 1) {
    leave(well);
    wells_.release(well);
  } else if (!wells_.members[well].empty()) {
    wells_.recentre(well, codes_);
    if (nearestGroup != groupOf_[well]) {
      leave(well);
      join(well, nearestGroup);
    }
    if (groups_.members[groupOf_[well]].front() == well) groups_.recentre(groupOf_[well], wells_);
  }
  for (const uint32_t rival : nearby_) splitIfFull(rival);
  return sizeBefore + 8;
}

void Wells::dropBelow(Node floor) {
  if (floor <= floor_ + memberCount_ / 8) return;
  floor_ = floor;
  memberCount_ = 0;
  for (Ids& members : wells_.members) {
    eraseIf(members, [floor](Node node) { return node < floor; });
    memberCount_ += static_cast<uint32_t>(members.size());
  }
}

// A wide cluster's centroid lies near many queries without its members being near, so part of the radius counts
// against it. Under the dot product it counts in favour, since its best member is that much better than its mean.
void Wells::measure(const Clusters& level, const Code& query, const Ids& clusters, std::vector<Hit>& ranking) const {
  const bool isDot = vectors_.metric == Metric::kDot;
  ranking.clear();
  level.forEachDot(query, clusters, [&](uint32_t cluster, float dot) {
    const float radius = level.radiusOf(cluster);
    const float meanDistance = query.factors.bias + level.at(cluster).factors.bias - 2 * dot;
    const float allowance = isDot ? query.details.length * radius / 2 + 2 * level.biasSpreadOf(cluster) : radius * radius / 2;
    ranking.push_back({meanDistance - allowance, cluster});
  });
}

void Wells::rank(const Code& query, size_t wanted, std::vector<Hit>& ranking) const {
  measure(groups_, query, groupsInUse_, ranking);
  std::sort(ranking.begin(), ranking.end());
  Ids candidates;
  for (const Hit& group : ranking) {
    if (candidates.size() >= wanted) break;
    candidates.insert(candidates.end(), groups_.members[group.node].begin(), groups_.members[group.node].end());
  }
  measure(wells_, query, candidates, ranking);
}

void Wells::save(BlobWriter& writer) const {
  wells_.save(writer);
  groups_.save(writer);
  writer.item(floor_);
  needs_.save(writer);
}

bool Wells::load(BlobReader& reader, Node nodeCount) {
  if (!wells_.load(reader, nodeCount) || !groups_.load(reader, wells_.members.size())) return false;
  reader.item(floor_);
  needs_.load(reader);
  settleShare();
  groupOf_.resize(wells_.members.size());
  size_t grouped = 0;
  for (uint32_t group = 0; group < groups_.members.size(); group++) {
    if (groups_.isInUse(group)) groupsInUse_.push_back(group);
    for (const uint32_t well : groups_.members[group]) groupOf_[well] = group;
    grouped += groups_.members[group].size();
  }
  for (const Ids& members : wells_.members) memberCount_ += static_cast<uint32_t>(members.size());
  return grouped == count();
}

}  // namespace granary
