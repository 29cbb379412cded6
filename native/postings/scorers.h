// What a posting adds to its node's score, and the most that any posting of a block can add. A value of 0 stands for
// no posting and adds 0, so no bound is below 0.
#pragma once

#include <cmath>

#include "postings/posting_list.h"

namespace granary::postings {

struct DotScorer {
  static float lowKey(float value, uint32_t) { return value; }

  double score(double weight, float value, Node) const { return weight * value; }

  double bound(double weight, const BlockSummary& block) const {
    return std::max({0.0, weight * block.most, weight * block.least});
  }
};

struct Bm25Scorer {
  double base;
  double slope;
  const uint32_t* lengths;

  // Rounded down, so that the bound errs upwards.
  static float lowKey(float count, uint32_t length) {
    const double exact = static_cast<double>(length) / count;
    const float rounded = static_cast<float>(exact);
    return rounded > exact ? std::nextafter(rounded, 0.0f) : rounded;
  }

  double score(double weight, float count, Node node) const {
    return weight * count / (count + base + slope * lengths[node]);
  }

  // The score is also weight / (1 + base / count + slope × length / count).
  double bound(double weight, const BlockSummary& block) const {
    return weight / (1 + base / block.most + slope * block.least);
  }
};

}  // namespace granary::postings
