// Picks the wells that a query scans.
#pragma once

#include "index/scan.h"
#include "wells/wells.h"

namespace granary {

class WellSearch {
 public:
  WellSearch(const Wells& wells, Inquiry& inquiry, Scan& scan) : wells_(wells), inquiry_(inquiry), scan_(scan) {}

  // Adds the likeliest nodes of a range to the scan. False, with none added, if it may as well scan them all.
  bool addNearby(Node first, Node end);

 private:
  bool isCoarse(Hit firstLeftOut) const;

  const Wells& wells_;
  Inquiry& inquiry_;
  Scan& scan_;
  std::vector<Hit> ranking_;
  Ids chosen_;
};

}  // namespace granary
