// One store's search index: its vectors, their codes and their graph. All methods are for the owner's thread.
#pragma once

#include <memory>
#include <vector>

#include "file/mapped_file.h"
#include "index/searcher.h"

namespace granary {

struct IndexSettings {
  size_t dimensions;
  Metric metric;
  bool ownsValues;
  size_t upperDegree;
  size_t buildBeamWidth;
  size_t threadCount;
};

// How far the index goes. It only ever moves up.
enum class Tier : uint32_t { kVectors, kCodes, kGraph };

// With the sections that it describes, all that is needed to load an index.
struct IndexState {
  Node count, encoded, linked, entry;
  Tier tier;
};

struct Section {
  void* start;
  size_t sizeBytes;
};

class VectorIndex {
 public:
  explicit VectorIndex(const IndexSettings& settings);

  const VectorSet& vectors() const { return vectors_; }
  Builder& builder() { return builder_; }
  IndexState state() const { return {vectors_.count(), builder_.encoded(), builder_.linked(), graph_.entry, tier_}; }

  void reserve(Node capacity);
  void addCopy(const void* values) { add(values, 0); }
  void addFromFile(MappedFile& file, uint64_t position);
  void remove(Node node) { vectors_.remove(node); }
  void relocate(MappedFile& file, uint64_t fileBytes, const double* positions);
  // Lets the builder take on the nodes added so far.
  void buildUpTo(Tier tier);

  // Writes `request.k` places for each query, and how many of them it filled.
  void search(const float* queries, size_t queryCount, const SearchRequest& request, uint32_t* counts, Node* nodes,
              float* distances);

  // To save, pause the builder and copy these out. To load, `reserve`, copy them in, and `adopt`.
  std::vector<Section> sections(const IndexState& state);
  bool adopt(const IndexState& state, MappedFile& file, uint64_t fileBytes);

 private:
  void add(const void* values, uint64_t position);

  const size_t threadCount_;
  Node capacity_ = 0;
  Tier tier_ = Tier::kVectors;
  VectorSet vectors_;
  CodeSet codes_;
  Graph graph_;
  Builder builder_;  // after what its threads use, so that it stops first
  std::vector<std::unique_ptr<Searcher>> searchers_;
};

}  // namespace granary
