#include "index/pages.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <new>

#include "file/file_space.h"

namespace granary {
namespace {

constexpr size_t kSmallUnitBytes = 64 << 10;  // the largest ordinary page of any platform
constexpr size_t kLeastSpilledBytes = 8 << 20;

char* allocate(size_t sizeBytes, size_t alignment) {
  void* address = mmap(nullptr, sizeBytes + alignment, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (address == MAP_FAILED) throw std::bad_alloc();
  char* start = static_cast<char*>(address);
  const size_t lead = -reinterpret_cast<uintptr_t>(start) & (alignment - 1);
  if (lead > 0) munmap(start, lead);
  munmap(start + lead + sizeBytes, alignment - lead);
  return start + lead;
}

}  // namespace

Pages::~Pages() {
  if (start_) munmap(start_, sizeBytes_);
  if (spillFile_ >= 0) close(spillFile_);
}

void Pages::reserveBytes(size_t wantedBytes) {
  if (wantedBytes <= sizeBytes_) return;
  // Graph walks jump all over these arrays, and huge pages spare them most address translations.
  const size_t unit = wantedBytes >= kHugePageBytes / 2 ? kHugePageBytes : kSmallUnitBytes;
  const size_t sizeBytes = roundUp(wantedBytes, unit);
  const size_t ownBytes = sizeBytes_ - mappedBytes_, newOwnBytes = sizeBytes - mappedBytes_;
  char* const grown = allocate(sizeBytes, unit);
  char* const own = grown + mappedBytes_;
  const bool wasSpilled = spillFile_ >= 0, isSpilled = spill(own, newOwnBytes);
  if (!isSpilled && mprotect(own, newOwnBytes, PROT_READ | PROT_WRITE) != 0) {
    munmap(grown, sizeBytes);
    throw std::bad_alloc();
  }
  if (unit == kHugePageBytes) adviseHugePages(own, newOwnBytes);

  // Small arrays are copied, so that their contents land on huge pages too.
  if (!wasSpilled && !isSpilled && ownBytes >= kHugePageBytes) {
    moveRange(grown, mappedBytes_, ownBytes, newOwnBytes);
  } else if (ownBytes > 0) {
    if (!wasSpilled || !isSpilled) std::memcpy(own, start_ + mappedBytes_, ownBytes);
    munmap(start_ + mappedBytes_, ownBytes);
  }
  if (mappedBytes_ > 0) moveRange(grown, 0, mappedBytes_, mappedBytes_);
  if (wasSpilled && !isSpilled) {
    close(spillFile_);
    spillFile_ = -1;
  }
  start_ = grown;
  sizeBytes_ = sizeBytes;
}

void Pages::moveRange(char* target, size_t offset, size_t sizeBytes, [[maybe_unused]] size_t newSizeBytes) {
#ifdef __linux__
  if (mremap(start_ + offset, sizeBytes, newSizeBytes, MREMAP_MAYMOVE | MREMAP_FIXED, target + offset) != MAP_FAILED)
    return;
#endif
  // A failed move may have unmapped its target.
  constexpr int kFresh = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
  if (mmap(target + offset, newSizeBytes, PROT_READ | PROT_WRITE, kFresh, -1, 0) == MAP_FAILED) throw std::bad_alloc();
  std::memcpy(target + offset, start_ + offset, sizeBytes);
  munmap(start_ + offset, sizeBytes);
}

bool Pages::spill(char* target, size_t sizeBytes) {
  if (spillFolder_.empty() || sizeBytes < kLeastSpilledBytes) return false;
  const int file = spillFile_ >= 0 ? spillFile_ : openNamelessFile(spillFolder_.c_str());
  if (file >= 0 && allocateSpace(file, mappedBytes_, mappedBytes_ + sizeBytes) &&
      mmap(target, sizeBytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file, static_cast<off_t>(mappedBytes_)) !=
          MAP_FAILED) {
    spillFile_ = file;
    return true;
  }
  if (file >= 0 && file != spillFile_) close(file);
  spillFolder_.clear();
  return false;
}

bool Pages::mapStart(int descriptor, uint64_t position, size_t sizeBytes, bool isWritable) {
  if (mappedBytes_ > 0) return false;
  const size_t mappedBytes = position % kHugePageBytes == 0 ? sizeBytes - sizeBytes % kHugePageBytes : 0;
  if (mappedBytes > 0) {
    // Nothing has been written yet, so the memory can start afresh around the map.
    const size_t reservedBytes = std::max(sizeBytes_, sizeBytes + 1);
    char* const mapped = allocate(mappedBytes, kHugePageBytes);
    const int protection = PROT_READ | (isWritable ? PROT_WRITE : 0);
    if (mmap(mapped, mappedBytes, protection, MAP_PRIVATE | MAP_FIXED, descriptor, static_cast<off_t>(position)) ==
        MAP_FAILED) {
      munmap(mapped, mappedBytes);
      return false;
    }
    if (start_) munmap(start_, sizeBytes_);
    start_ = mapped;
    sizeBytes_ = mappedBytes_ = mappedBytes;
    reserveBytes(reservedBytes);
  }
  reserveBytes(sizeBytes);
  return readFully(descriptor, start_ + mappedBytes, sizeBytes - mappedBytes, position + mappedBytes);
}

}  // namespace granary
