// Reads from and appends to an open file without system calls. Used from one thread; the descriptor is the caller's.
#pragma once

#include <future>
#include <memory>

#include "file/mapping.h"
#include "file/stream_writer.h"

namespace granary {

class MappedFile {
 public:
  explicit MappedFile(int descriptor) : stream(descriptor), descriptor_(descriptor) {}

  StreamWriter stream;

  int descriptor() const { return descriptor_; }

  // A read-only map of at least the first `end` bytes.
  const std::shared_ptr<const Mapping>& view(uint64_t end);

  // Allocates disk space from `start` on and maps it for writing. Returns where that space ends, or 0 where a write
  // to it could raise SIGBUS.
  uint64_t reserve(uint64_t start, size_t sizeBytes);
  void write(uint64_t position, const uint8_t* bytes, size_t sizeBytes);
  // After this, nothing makes the file grow.
  void dropReserve();

 private:
  const int descriptor_;
  std::shared_ptr<const Mapping> view_;
  std::unique_ptr<Mapping> reserve_;
  std::future<std::unique_ptr<Mapping>> nextReserve_;
};

}  // namespace granary
