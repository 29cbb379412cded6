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

#ifdef __linux__
namespace {

// Copy-on-write and network file systems can run out of space for blocks that were already allocated.
bool keepsAllocatedBlocks(int descriptor) {
  constexpr uint32_t kExt4 = 0xef53, kXfs = 0x58465342, kTmpfs = 0x01021994, kOverlay = 0x794c7630;
  struct statfs system;
  if (fstatfs(descriptor, &system) != 0) return false;
  const auto type = static_cast<uint32_t>(system.f_type);
  return type == kExt4 || type == kXfs || type == kTmpfs || type == kOverlay;
}

}  // namespace

bool MappedFile::reserve(uint64_t start, uint64_t end) {
  reserve_.reset();
  if (!keepsAllocatedBlocks(descriptor_)) return false;
  if (fallocate(descriptor_, 0, static_cast<off_t>(start), static_cast<off_t>(end - start)) != 0) return false;
  const uint64_t pageStart = start - start % static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
  reserve_ = std::make_unique<Mapping>(descriptor_, pageStart, end - pageStart, PROT_READ | PROT_WRITE);
  // One call in place of a fault for each page. Kernels before 5.14 answer EINVAL, and fault as usual.
  constexpr int kPopulateWrite = 23;
  if (madvise(reserve_->at(pageStart), end - pageStart, kPopulateWrite) != 0 && errno != EINVAL) reserve_.reset();
  return reserve_ != nullptr;
}
#else
bool MappedFile::reserve(uint64_t, uint64_t) { return false; }
#endif

void MappedFile::write(uint64_t position, const uint8_t* bytes, size_t sizeBytes) {
  if (!reserve_ || !reserve_->covers(position, sizeBytes)) throw std::out_of_range("write outside the reserved range");
  std::memcpy(reserve_->at(position), bytes, sizeBytes);
}

}  // namespace granary
