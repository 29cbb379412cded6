// Checks parts of a file against their checksums on a thread, so that a large saved index can be used before it is
// read.
#pragma once

#include <unistd.h>

#include <atomic>
#include <future>
#include <vector>

#include "file/file_space.h"
#include "kernels/kernels.h"

namespace granary {

// Where a section of a saved index lies in its file.
struct SavedSection {
  uint64_t position, sizeBytes;
  uint32_t checksum;
};

class SectionCheck {
 public:
  ~SectionCheck() { stopping_ = true; }

  void start(int descriptor, std::vector<SavedSection> sections) {
    const int file = dup(descriptor);
    running_ = std::async(std::launch::async, [this, file, sections = std::move(sections)] {
      for (const SavedSection& section : sections) foundDamage_ = foundDamage_ || !isIntact(file, section);
      close(file);
    });
  }
  bool hasFoundDamage() const { return foundDamage_; }
  void wait() const {
    if (running_.valid()) running_.wait();
  }
  bool isRunning() const {
    return running_.valid() && running_.wait_for(std::chrono::seconds(0)) != std::future_status::ready;
  }

 private:
  bool isIntact(int file, const SavedSection& section) {
    uint8_t chunk[64 << 10];
    uint32_t checksum = 0;
    for (uint64_t done = 0; done < section.sizeBytes && !stopping_; done += sizeof chunk) {
      const size_t sizeBytes = std::min<uint64_t>(sizeof chunk, section.sizeBytes - done);
      if (!readFully(file, chunk, sizeBytes, section.position + done)) return false;
      checksum = kernels.crc32c(checksum, chunk, sizeBytes);
    }
    return checksum == section.checksum;
  }

  std::atomic<bool> stopping_{false}, foundDamage_{false};
  std::future<void> running_;  // last, so that its thread ends before the flags do
};

}  // namespace granary
