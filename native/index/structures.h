// All that one index holds, and the settings that shape it.
#pragma once

#include "graph/buckets.h"
#include "graph/calibration.h"
#include "graph/graph.h"
#include "wells/wells.h"

namespace granary {

// In the order of `LAYOUTS` in native-engine.ts.
enum class Layout : uint32_t {
  kHnsw,
  kCascade,  // buckets, and a graph of one level
  kWells,
  kTiers,  // wells, until a node is linked into a cascade
};

struct IndexSettings {
  Layout layout;
  size_t dimensions;
  Metric metric;
  bool isHalf;
  bool ownsValues;
  size_t upperDegree;
  size_t buildBeamWidth;
  float recall;  // that searches aim at when they are given no beam width
  size_t threadCount;
};

struct Structures {
  explicit Structures(const IndexSettings& given)
      : settings(given),
        vectors(given.dimensions, given.metric, given.isHalf, given.ownsValues),
        codes(vectors),
        graph(given.upperDegree, given.layout == Layout::kHnsw),
        buckets(codes),
        calibration(given.recall),
        wells(vectors, codes) {}

  bool hasWells() const { return settings.layout == Layout::kWells || settings.layout == Layout::kTiers; }

  const IndexSettings settings;
  VectorSet vectors;
  CodeSet codes;
  Graph graph;
  Buckets buckets;
  Calibration calibration;
  Wells wells;
};

// Every node below each of these has its code, its place in a well, or its links.
struct Progress {
  Node encoded, placed, linked;
};

}  // namespace granary
