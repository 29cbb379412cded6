#include <cstring>

#include "binding/call.h"
#include "index/vector_index.h"

namespace granary {
namespace {

VectorIndex& indexOf(const Call& call) { return call.object<VectorIndex>(0); }

IndexState stateOf(const Call& call, size_t argument) {
  const uint32_t* fields = call.array<uint32_t>(argument).require(5);
  return {fields[0], fields[1], fields[2], fields[3], static_cast<Tier>(fields[4])};
}

napi_value createIndex(const Call& call) {
  const IndexSettings settings{call.uint32(0),      static_cast<Metric>(call.uint32(1)),
                               call.uint32(2) != 0, call.uint32(3),
                               call.uint32(4),      call.uint32(5)};
  if (2 * settings.upperDegree > Graph::kMostLinks) throw std::out_of_range("too many links");
  return call.newHandle(std::make_unique<VectorIndex>(settings));
}

napi_value closeIndex(const Call& call) {
  call.handle<VectorIndex>(0).reset();
  return nullptr;
}

napi_value reserveNodes(const Call& call) {
  indexOf(call).reserve(call.uint32(1));
  return nullptr;
}

napi_value addCopy(const Call& call) {
  VectorIndex& index = indexOf(call);
  index.addCopy(call.array<uint8_t>(1).require(index.vectors().vectorBytes));
  return nullptr;
}

napi_value addFromFile(const Call& call) {
  indexOf(call).addFromFile(call.object<MappedFile>(1), call.integer(2));
  return nullptr;
}

napi_value removeNode(const Call& call) {
  VectorIndex& index = indexOf(call);
  if (call.uint32(1) >= index.vectors().count()) throw std::out_of_range("no such node");
  index.remove(call.uint32(1));
  return nullptr;
}

napi_value relocateNodes(const Call& call) {
  VectorIndex& index = indexOf(call);
  index.relocate(call.object<MappedFile>(1), call.integer(2), call.array<double>(3).require(index.vectors().count()));
  return nullptr;
}

napi_value buildUpTo(const Call& call) {
  indexOf(call).buildUpTo(static_cast<Tier>(call.uint32(1)));
  return nullptr;
}

napi_value readState(const Call& call) {
  const IndexState state = indexOf(call).state();
  static_assert(sizeof state == 5 * sizeof(uint32_t));
  std::memcpy(call.array<uint32_t>(1).require(5), &state, sizeof state);
  return call.boolean(!indexOf(call).builder().hasFailed());
}

napi_value search(const Call& call) {
  VectorIndex& index = indexOf(call);
  const size_t queryCount = call.uint32(2);
  SearchRequest request{call.uint32(3), call.uint32(4), nullptr, call.uint32(6)};
  if (request.k == 0) throw std::out_of_range("k is 0");
  if (request.allowedCount > 0) request.allowed = call.array<uint32_t>(5).require((index.vectors().count() + 31) / 32);
  index.search(call.array<float>(1).require(queryCount * index.vectors().dimensions), queryCount, request,
               call.array<uint32_t>(7).require(queryCount), call.array<Node>(8).require(queryCount * request.k),
               call.array<float>(9).require(queryCount * request.k));
  return call.int32(static_cast<int32_t>(index.vectors().takeDamaged()));
}

napi_value pauseBuild(const Call& call) {
  indexOf(call).builder().pause();
  return nullptr;
}

napi_value resumeBuild(const Call& call) {
  indexOf(call).builder().resume();
  return nullptr;
}

napi_value sectionBytes(const Call& call) {
  const std::vector<Section> sections = indexOf(call).sections(stateOf(call, 1));
  return call.number(call.uint32(2) < sections.size() ? static_cast<double>(sections[call.uint32(2)].sizeBytes) : -1);
}

template <bool kIntoIndex>
napi_value copySection(const Call& call) {
  const Section section = indexOf(call).sections(stateOf(call, 1)).at(call.uint32(2));
  const size_t start = call.integer(3);
  const auto chunk = call.array<uint8_t>(4);
  uint8_t* place =
      Span<uint8_t>{static_cast<uint8_t*>(section.start), section.sizeBytes}.require(start + chunk.size) + start;
  std::memcpy(kIntoIndex ? place : chunk.data, kIntoIndex ? chunk.data : place, chunk.size);
  return nullptr;
}

napi_value adoptSections(const Call& call) {
  return call.boolean(indexOf(call).adopt(stateOf(call, 1), call.object<MappedFile>(2), call.integer(3)));
}

}  // namespace

void defineIndexCalls(napi_env env, napi_value exports) {
  define<createIndex>(env, exports, "createIndex");
  define<closeIndex>(env, exports, "closeIndex");
  define<reserveNodes>(env, exports, "reserveNodes");
  define<addCopy>(env, exports, "addCopy");
  define<addFromFile>(env, exports, "addFromFile");
  define<removeNode>(env, exports, "removeNode");
  define<relocateNodes>(env, exports, "relocateNodes");
  define<buildUpTo>(env, exports, "buildUpTo");
  define<readState>(env, exports, "readState");
  define<search>(env, exports, "search");
  define<pauseBuild>(env, exports, "pauseBuild");
  define<resumeBuild>(env, exports, "resumeBuild");
  define<sectionBytes>(env, exports, "sectionBytes");
  define<copySection<false>>(env, exports, "readSection");
  define<copySection<true>>(env, exports, "writeSection");
  define<adoptSections>(env, exports, "adoptSections");
}

}  // namespace granary
