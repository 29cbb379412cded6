// Writes a long run of bytes on a thread, while the caller prepares what follows. Used from one thread.
//
// It writes whole huge pages of the file. Where the file system then caches them as such, searches that jump around
// the file are spared most address translations.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <thread>

namespace granary {

class StreamWriter {
 public:
  explicit StreamWriter(int descriptor) : descriptor_(descriptor) {}
  ~StreamWriter() { abandon(); }

  // `leastBytes` will follow for sure.
  void begin(uint64_t position, uint64_t leastBytes);
  uint64_t position() const { return filling().position + filling().sizeBytes; }
  // The next bytes in place, to be filled and then passed to `append`. Null if they would span two writes.
  uint8_t* room(size_t sizeBytes) const;
  void append(const uint8_t* bytes, size_t sizeBytes);
  // Returns once all is written: 0, or the error number of the write that failed. None follows a failed one.
  int finish();
  void abandon();

 private:
  static constexpr size_t kChunkCount = 3;
  struct Chunk {
    std::unique_ptr<uint8_t[]> bytes;
    uint64_t position = 0;
    size_t sizeBytes = 0;
  };

  const Chunk& filling() const { return chunks_[filled_ % kChunkCount]; }
  size_t roomLeft() const;
  void startChunk(uint64_t position);
  void handOver();
  void writeChunks();
  void write(const Chunk& chunk);

  const int descriptor_;
  Chunk chunks_[kChunkCount];
  std::mutex mutex_;
  std::condition_variable changed_;
  size_t filled_ = 0, written_ = 0;
  bool isEnding_ = false;
  int error_ = 0;
  std::thread thread_;
};

}  // namespace granary
