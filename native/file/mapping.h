// A shared memory map of part of a file. It stays valid after the file is closed, replaced or deleted.
#pragma once

#include <sys/mman.h>

#include <cerrno>
#include <cstdint>
#include <system_error>

namespace granary {

class Mapping {
 public:
  // The range may reach past the end of the file, but touching that part raises SIGBUS.
  Mapping(int descriptor, uint64_t start, size_t sizeBytes, int protection) : start_(start), sizeBytes_(sizeBytes) {
    void* address = mmap(nullptr, sizeBytes, protection, MAP_SHARED, descriptor, static_cast<off_t>(start));
    if (address == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "mmap");
    bytes_ = static_cast<uint8_t*>(address);
  }
  ~Mapping() { munmap(bytes_, sizeBytes_); }
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;

  uint8_t* at(uint64_t position) const { return bytes_ + (position - start_); }
  size_t sizeBytes() const { return sizeBytes_; }
  uint64_t end() const { return start_ + sizeBytes_; }
  bool covers(uint64_t position, size_t sizeBytes) const {
    return position >= start_ && position + sizeBytes <= start_ + sizeBytes_;
  }

 private:
  uint8_t* bytes_;
  const uint64_t start_;
  const size_t sizeBytes_;
};

}  // namespace granary
