#include "index/vector_index.h"

#include <future>
#include <stdexcept>

namespace granary {

VectorIndex::VectorIndex(const IndexSettings& settings)
    : threadCount_(settings.threadCount),
      vectors_(settings.dimensions, settings.metric, settings.ownsValues),
      codes_(vectors_),
      graph_(settings.upperDegree),
      builder_(vectors_, codes_, graph_, settings.buildBeamWidth, settings.threadCount) {}

void VectorIndex::reserve(Node capacity) {
  if (capacity <= capacity_) return;
  if (capacity > kMostNodes) throw std::length_error("an index holds at most 2^30 vectors");
  const Builder::Pause pause(builder_);
  vectors_.reserve(capacity);
  codes_.reserve(capacity);
  graph_.reserve(capacity);
  capacity_ = capacity;
}

void VectorIndex::addFromFile(MappedFile& file, uint64_t position) {
  const auto& view = file.view(position + vectors_.vectorBytes);
  if (view != vectors_.source()) {
    const Builder::Pause pause(builder_);
    vectors_.setSource(view);
  }
  add(view->at(position), position);
}

void VectorIndex::add(const void* values, uint64_t position) {
  if (vectors_.count() == capacity_) reserve(std::max<Node>(1024, capacity_ + capacity_ / 2));
  const uint32_t checksum = vectors_.checksumOf(values);
  Node original = vectors_.findOriginal(values, checksum);
  // The builder passes over dead nodes, so one that it has not linked cannot stand for others.
  if (original != kNoNode && !vectors_.needsLinks(original) && !graph_.contains(original)) original = kNoNode;
  vectors_.add(values, position, checksum, original);
}

void VectorIndex::relocate(MappedFile& file, uint64_t fileBytes, const double* positions) {
  const Builder::Pause pause(builder_);
  vectors_.setSource(file.view(fileBytes));
  vectors_.relocate(positions);
}

void VectorIndex::buildUpTo(Tier tier) {
  if (tier > tier_) {
    // The graph starts from more vectors than the first codes did, so it gets a better centre.
    const Builder::Pause pause(builder_);
    codes_.quantizer.fit();
    builder_.setProgress(0, 0);
    tier_ = tier;
  }
  const Node count = vectors_.count();
  builder_.setGoals(tier_ >= Tier::kCodes ? count : 0, tier_ == Tier::kGraph ? count : 0);
}

void VectorIndex::search(const float* queries, size_t queryCount, const SearchRequest& request, uint32_t* counts,
                         Node* nodes, float* distances) {
  const size_t threadCount = std::min(threadCount_, queryCount);
  while (searchers_.size() < threadCount)
    searchers_.push_back(std::make_unique<Searcher>(vectors_, codes_, graph_, builder_));
  std::atomic<size_t> next{0};
  const auto answer = [&](Searcher* searcher) {
    for (size_t query; (query = next++) < queryCount;) {
      const std::vector<Hit>& hits = searcher->search(queries + query * vectors_.dimensions, request);
      counts[query] = static_cast<uint32_t>(hits.size());
      for (size_t rank = 0; rank < hits.size(); rank++) {
        nodes[query * request.k + rank] = hits[rank].node;
        distances[query * request.k + rank] = hits[rank].distance;
      }
    }
  };
  std::vector<std::future<void>> others;
  for (size_t thread = 1; thread < threadCount; thread++) {
    others.push_back(std::async(std::launch::async, answer, searchers_[thread].get()));
  }
  if (threadCount > 0) answer(searchers_[0].get());
  for (auto& other : others) other.get();
}

std::vector<Section> VectorIndex::sections(const IndexState& state) {
  if (state.count == 0 || state.count > capacity_ || state.encoded > state.count || state.linked > state.encoded) {
    throw std::out_of_range("the state does not fit the index");
  }
  return {
      {vectors_.entries.data(), state.count * sizeof(VectorSet::Entry)},
      {vectors_.originals.data(), state.count * sizeof(Node)},
      {codes_.quantizer.centre.data(), vectors_.vectorBytes},
      {codes_.bytes.data(), state.encoded * codes_.codeBytes},
      {codes_.factors.data(), state.encoded * sizeof(CodeFactors)},
      {codes_.details.data(), state.encoded * sizeof(CodeDetails)},
      {codes_.sketches.bytes.data(), state.encoded * codes_.sketches.rowBytes},
      {codes_.sketches.factors.data(), state.encoded * sizeof(CodeFactors)},
      {graph_.baseLinks.data(), state.linked * graph_.baseDegree * sizeof(Node)},
      {graph_.upperLinks.data(), graph_.upperListsBefore(state.linked) * graph_.upperDegree * sizeof(Node)},
      {graph_.settledCounts.data(), state.linked},
  };
}

bool VectorIndex::adopt(const IndexState& state, MappedFile& file, uint64_t fileBytes) {
  sections(state);
  const Builder::Pause pause(builder_);
  vectors_.setSource(file.view(fileBytes));
  graph_.entry = state.entry;
  if (!graph_.isSound(state.linked) || !vectors_.adopt(state.count, fileBytes)) return false;
  codes_.quantizer.centreChanged();
  builder_.setProgress(state.encoded, state.linked);
  tier_ = state.tier;
  return true;
}

}  // namespace granary
