// Small structures as one run of bytes, for the saved index.
#pragma once

#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <vector>

namespace granary {

class BlobWriter {
 public:
  explicit BlobWriter(std::vector<uint8_t>& bytes) : bytes_(bytes) {}

  template <typename T>
  void item(const T& value) {
    append(&value, sizeof value);
  }
  template <typename T>
  void list(const std::vector<T>& items) {
    item(static_cast<uint64_t>(items.size()));
    append(items.data(), items.size() * sizeof(T));
  }

 private:
  void append(const void* start, size_t sizeBytes) {
    bytes_.insert(bytes_.end(), static_cast<const uint8_t*>(start), static_cast<const uint8_t*>(start) + sizeBytes);
  }

  std::vector<uint8_t>& bytes_;
};

// Throws `std::out_of_range` if the bytes end early.
class BlobReader {
 public:
  explicit BlobReader(const std::vector<uint8_t>& bytes) : bytes_(bytes) {}

  template <typename T>
  void item(T& value) {
    std::memcpy(&value, take(1, sizeof value), sizeof value);
  }
  template <typename T>
  void list(std::vector<T>& items) {
    uint64_t count;
    item(count);
    const uint8_t* start = take(count, sizeof(T));
    items.resize(count);
    if (count > 0) std::memcpy(items.data(), start, count * sizeof(T));
  }

 private:
  const uint8_t* take(uint64_t count, size_t itemBytes) {
    if (count > (bytes_.size() - at_) / itemBytes) throw std::out_of_range("a saved structure is cut short");
    at_ += count * itemBytes;
    return bytes_.data() + at_ - count * itemBytes;
  }

  const std::vector<uint8_t>& bytes_;
  size_t at_ = 0;
};

}  // namespace granary
