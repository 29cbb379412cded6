// Reads from and appends to an open file without system calls. Used from one thread; the descriptor is the caller's.
#pragma once

#include <memory>

#include "file/mapping.h"

namespace granary {

class MappedFile {
 public:
  explicit MappedFile(int descriptor) : descriptor_(descriptor) {}

  // A read-only map of at least the first `end` bytes.
  const std::shared_ptr<const Mapping>& view(uint64_t end);

  // Allocates disk space for a range and maps it for writing. False where a write to it could raise SIGBUS.
  bool reserve(uint64_t start, uint64_t end);
  void write(uint64_t position, const uint8_t* bytes, size_t sizeBytes);
  void dropReserve() { reserve_.reset(); }

 private:
  const int descriptor_;
  std::shared_ptr<const Mapping> view_;
  std::unique_ptr<Mapping> reserve_;
};

}  // namespace granary
