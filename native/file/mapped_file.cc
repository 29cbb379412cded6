#include "file/mapped_file.h"

#include <fcntl.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/vfs.h>
#endif

#include <algorithm>
#include <cstring>
#include <stdexcept>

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

#ifdef __linux__
// Copy-on-write and network file systems can run out of space for blocks that were already allocated.
bool keepsAllocatedBlocks(int descriptor) {
  constexpr uint32_t kExt4 = 0xef53, kXfs = 0x58465342, kTmpfs = 0x01021994, kOverlay = 0x794c7630;
  struct statfs system;
  if (fstatfs(descriptor, &system) != 0) return false;
  const auto type = static_cast<uint32_t>(system.f_type);
  return type == kExt4 || type == kXfs || type == kTmpfs || type == kOverlay;
}

std::unique_ptr<Mapping> allocateAndMap(int descriptor, uint64_t start, uint64_t end) {
  if (!keepsAllocatedBlocks(descriptor)) return nullptr;
  if (fallocate(descriptor, 0, static_cast<off_t>(start), static_cast<off_t>(end - start)) != 0) return nullptr;
  const uint64_t pageStart = start - start % static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
  auto mapping = std::make_unique<Mapping>(descriptor, pageStart, end - pageStart, PROT_READ | PROT_WRITE);
  // One call in place of a fault for each page. Kernels before 5.14 answer EINVAL, and fault as usual.
  constexpr int kPopulateWrite = 23;
  if (madvise(mapping->at(pageStart), end - pageStart, kPopulateWrite) != 0 && errno != EINVAL) return nullptr;
  return mapping;
}
#else
std::unique_ptr<Mapping> allocateAndMap(int, uint64_t, uint64_t) { return nullptr; }
#endif

}  // namespace

uint64_t MappedFile::reserve(uint64_t start, size_t sizeBytes) {
  // The next range reaches back this far, so that an append which does not fit the last one fits it whole.
  constexpr size_t kOverlapBytes = 32 << 10;
  std::unique_ptr<Mapping> used = std::move(reserve_);
  if (nextReserve_.valid()) reserve_ = nextReserve_.get();
  if (!reserve_ || !reserve_->covers(start, kOverlapBytes))
    reserve_ = allocateAndMap(descriptor_, start, start + sizeBytes);
  if (!reserve_) return 0;
  const uint64_t end = reserve_->end();
  // Clearing and mapping pages is a fifth of a small write's cost, so a writer that keeps going gets a thread for it.
  if (used) {
    nextReserve_ =
        std::async(std::launch::async, [used = std::move(used), file = descriptor_, end, sizeBytes]() mutable {
          used.reset();
          return allocateAndMap(file, end - kOverlapBytes, end + sizeBytes);
        });
  }
  return end;
}

void MappedFile::dropReserve() {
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
