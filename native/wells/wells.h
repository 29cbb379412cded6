// An inverted file that organises itself as vectors stream in: nodes lie in wells, and wells in groups.
//
// A new node joins the nearest well, and a full well splits. Each new node also pays for a few older ones to be looked
// at again, which amounts to k-means that never ends. That is how the wells follow data that drifts.
//
// One thread at a time may change the wells, and none may read them meanwhile: see `Turn`.
#pragma once

#include <mutex>

#include "index/code_set.h"
#include "index/recent_needs.h"
#include "wells/clusters.h"

namespace granary {

class Wells {
 public:
  Wells(const VectorSet& vectors, const CodeSet& codes)
      : vectors_(vectors), codes_(codes), wells_(codes.codeBytes), groups_(codes.codeBytes) {}

  // A fair lock: with a plain one, a builder that comes straight back would keep a search out for the whole build.
  class Turn {
   public:
    explicit Turn(const Wells& wells) : lock_(wells.mutex_, std::defer_lock) {
      const std::lock_guard<std::mutex> waiting(wells.turnstile_);
      lock_.lock();
    }

   private:
    std::unique_lock<std::mutex> lock_;
  };

  void place(Node node);
  // Adds an empty well.
  void seed(const Code& centroid);
  // Forgets the nodes below this one, once they are a good share of the members.
  void dropBelow(Node floor);

  size_t count() const { return wells_.count(); }
  size_t memberCount() const { return memberCount_; }
  // The share of the members that a search scans by default.
  double usualShare() const { return usualShare_; }
  const Clusters& wells() const { return wells_; }

  // The wells of the nearest groups, at least `wanted` if there are as many, each with its distance from the query.
  void rank(const Code& query, size_t wanted, std::vector<Hit>& ranking) const;

  void save(BlobWriter& writer) const;
  bool load(BlobReader& reader, Node nodeCount);

 private:
  static constexpr double kLeastShare = 0.09;

  size_t mostPerWell() const;
  void measure(const Clusters& level, const Code& query, const Ids& clusters, std::vector<Hit>& ranking) const;
  // Leaves the wells of the nearest groups in `nearby_`, and returns the nearest group.
  uint32_t findNearby(const Code& code, size_t groupCount);
  void sampleRecall(const Code& query);
  void settleShare();
  void join(uint32_t well, uint32_t group);
  void leave(uint32_t well);
  void splitIfFull(uint32_t well);
  size_t tend(uint32_t well);

  const VectorSet& vectors_;
  const CodeSet& codes_;
  Clusters wells_, groups_;
  Ids groupOf_, groupsInUse_;
  uint32_t memberCount_ = 0, nextToTend_ = 0;
  Node floor_ = 0;
  int32_t tendingCredit_ = 0;
  RecentNeeds needs_{100};  // in millionths of the members
  double usualShare_ = kLeastShare;
  Ids nearby_, nearGroups_, moving_;
  mutable std::mutex turnstile_, mutex_;
};

}  // namespace granary
