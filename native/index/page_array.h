// A zero-filled, page-aligned array that grows without copying where the system allows. Growth moves it.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <cstring>
#include <new>

namespace granary {

template <typename T>
class PageArray {
 public:
  PageArray() = default;
  ~PageArray() {
    if (items_) munmap(items_, sizeBytes_);
  }
  PageArray(const PageArray&) = delete;
  PageArray& operator=(const PageArray&) = delete;

  T* data() const { return items_; }
  T& operator[](size_t index) const { return items_[index]; }

  void reserve(size_t count) {
    if (count * sizeof(T) <= sizeBytes_) return;
    // Graph walks jump all over these arrays, and huge pages spare them most address translations.
    const size_t unit = count * sizeof(T) >= kHugePageBytes / 2 ? kHugePageBytes : kSmallUnitBytes;
    const size_t sizeBytes = (count * sizeof(T) + unit - 1) / unit * unit;
    char* grown = allocate(sizeBytes, unit);
    if (items_ && !moveTo(grown, sizeBytes)) {
      std::memcpy(grown, items_, sizeBytes_);
      munmap(items_, sizeBytes_);
    }
#ifdef MADV_HUGEPAGE
    if (unit == kHugePageBytes) madvise(grown, sizeBytes, MADV_HUGEPAGE);
#endif
    items_ = reinterpret_cast<T*>(grown);
    sizeBytes_ = sizeBytes;
  }

 private:
  static constexpr size_t kHugePageBytes = 2 << 20;
  static constexpr size_t kSmallUnitBytes = 64 << 10;  // the largest ordinary page of any platform

  static char* allocate(size_t sizeBytes, size_t alignment) {
    void* address = mmap(nullptr, sizeBytes + alignment, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (address == MAP_FAILED) throw std::bad_alloc();
    char* start = static_cast<char*>(address);
    const size_t lead = -reinterpret_cast<uintptr_t>(start) & (alignment - 1);
    if (lead > 0) munmap(start, lead);
    munmap(start + lead + sizeBytes, alignment - lead);
    return start + lead;
  }

  bool moveTo([[maybe_unused]] char* target, [[maybe_unused]] size_t sizeBytes) {
#ifdef __linux__
    // Small arrays are copied, so that their contents land on huge pages too.
    if (sizeBytes_ < kHugePageBytes) return false;
    if (mremap(items_, sizeBytes_, sizeBytes, MREMAP_MAYMOVE | MREMAP_FIXED, target) == MAP_FAILED)
      throw std::bad_alloc();
    return true;
#else
    return false;
#endif
  }

  T* items_ = nullptr;
  size_t sizeBytes_ = 0;
};

// Access to array items that another thread may be using.
template <typename T>
T loadShared(const T& item) {
  return __atomic_load_n(&item, __ATOMIC_ACQUIRE);
}

template <typename T>
void storeShared(T& item, T value) {
  __atomic_store_n(&item, value, __ATOMIC_RELEASE);
}

}  // namespace granary
