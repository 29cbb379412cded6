#include "file/mapped_file.h"

#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "file/file_space.h"

namespace granary {

const std::shared_ptr<const Mapping>& MappedFile::view(uint64_t end) {
  // Address space is cheap, and mapping ahead of a growing file keeps remaps rare.
  constexpr uint64_t kLeastBytes = 16 << 20;
  if (!view_ || !view_->covers(0, end)) {
    view_ = std::make_shared<Mapping>(descriptor_, 0, std::max(kLeastBytes, 2 * end), PROT_READ);
  }
  return view_;
}

namespace {

std::unique_ptr<Mapping> allocateAndMap(int descriptor, uint64_t start, uint64_t end) {
  if (!allocateSpace(descriptor, start, end)) return nullptr;
  // Where the file system caches in huge pages, they are several times cheaper to get, and quicker to search later.
  const uint64_t pageStart = start - start % static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
  const uint64_t mapStart = start - start % kHugePageBytes;
  auto mapping = std::make_unique<Mapping>(descriptor, mapStart, end - mapStart, PROT_READ | PROT_WRITE);
  const uint64_t hugeStart = roundUp(start, kHugePageBytes);
  if (hugeStart < end) adviseHugePages(mapping->at(hugeStart), end - hugeStart);
  if (!populateForWriting(mapping->at(pageStart), end - pageStart)) return nullptr;
  return mapping;
}

uint64_t endOfRange(uint64_t start, size_t sizeBytes) {
  return sizeBytes >= kHugePageBytes ? roundUp(start + sizeBytes, kHugePageBytes) : start + sizeBytes;
}

}  // namespace

uint64_t MappedFile::reserve(uint64_t start, size_t sizeBytes) {
  // The next range reaches back this far, so that an append which does not fit the last one fits it whole.
  constexpr size_t kOverlapBytes = 32 << 10;
  std::unique_ptr<Mapping> used = std::move(reserve_);
  if (nextReserve_.valid()) reserve_ = nextReserve_.get();
  if (!reserve_ || !reserve_->covers(start, kOverlapBytes)) {
    reserve_.reset();
    reserve_ = allocateAndMap(descriptor_, start, endOfRange(start, sizeBytes));
  }
  if (!reserve_) return 0;
  const uint64_t end = reserve_->end();
  // Clearing and mapping pages costs as much as filling them, so a writer that keeps going gets a thread for it.
  if (used) {
    nextReserve_ =
        std::async(std::launch::async, [used = std::move(used), file = descriptor_, end, sizeBytes]() mutable {
          used.reset();
          return allocateAndMap(file, end - kOverlapBytes, endOfRange(end, sizeBytes));
        });
  }
  return end;
}

void MappedFile::dropReserve() {
  stream.abandon();
  nextReserve_ = {};  // waits for the thread
  reserve_.reset();
}

void MappedFile::write(uint64_t position, const uint8_t* bytes, size_t sizeBytes) {
  if (!reserve_ || !reserve_->covers(position, sizeBytes)) throw std::out_of_range("write outside the reserved range");
  std::memcpy(reserve_->at(position), bytes, sizeBytes);
  // The next few appends would otherwise each wait for memory.
  for (size_t ahead = 256; ahead < 512; ahead += 64) __builtin_prefetch(reserve_->at(position + sizeBytes + ahead), 1);
}

}  // namespace granary
