// An array over pages, for items that need no constructor.
#pragma once

#include <cstring>

#include "index/pages.h"

namespace granary {

template <typename T>
class PageArray : public Pages {
 public:
  T* data() const { return reinterpret_cast<T*>(start_); }
  T& operator[](size_t index) const { return data()[index]; }
  void reserve(size_t count) { reserveBytes(count * sizeof(T)); }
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
