#include "file/stream_writer.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "file/file_space.h"

namespace granary {

void StreamWriter::begin(uint64_t position, uint64_t leastBytes) {
  abandon();
  filled_ = written_ = 0;
  isEnding_ = false;
  error_ = 0;
  if (leastBytes >= kHugePageBytes) setSpaceAside(descriptor_, position, position + leastBytes);
  startChunk(position);
}

size_t StreamWriter::roomLeft() const {
  return kHugePageBytes - filling().position % kHugePageBytes - filling().sizeBytes;
}

uint8_t* StreamWriter::room(size_t sizeBytes) const {
  return sizeBytes <= roomLeft() ? filling().bytes.get() + filling().sizeBytes : nullptr;
}

void StreamWriter::append(const uint8_t* bytes, size_t sizeBytes) {
  for (size_t count; sizeBytes > 0; bytes += count, sizeBytes -= count) {
    count = std::min(sizeBytes, roomLeft());
    if (bytes != room(count)) std::memcpy(room(count), bytes, count);
    chunks_[filled_ % kChunkCount].sizeBytes += count;
    if (roomLeft() == 0) handOver();
  }
}

void StreamWriter::startChunk(uint64_t position) {
  Chunk& chunk = chunks_[filled_ % kChunkCount];
  if (!chunk.bytes) chunk.bytes.reset(new uint8_t[kHugePageBytes]);
  chunk.position = position;
  chunk.sizeBytes = 0;
}

void StreamWriter::handOver() {
  const uint64_t next = position();
  if (!thread_.joinable()) thread_ = std::thread(&StreamWriter::writeChunks, this);
  std::unique_lock<std::mutex> lock(mutex_);
  filled_++;
  changed_.notify_all();
  changed_.wait(lock, [this] { return filled_ - written_ < kChunkCount; });
  startChunk(next);
}

void StreamWriter::writeChunks() {
  std::unique_lock<std::mutex> lock(mutex_);
  for (;; written_++, changed_.notify_all()) {
    changed_.wait(lock, [this] { return written_ < filled_ || isEnding_; });
    if (written_ == filled_) return;
    lock.unlock();
    write(chunks_[written_ % kChunkCount]);
    lock.lock();
  }
}

void StreamWriter::write(const Chunk& chunk) {
  for (size_t done = 0; done < chunk.sizeBytes && error_ == 0;) {
    const ssize_t count = pwrite(descriptor_, chunk.bytes.get() + done, chunk.sizeBytes - done,
                                 static_cast<off_t>(chunk.position + done));
    if (count >= 0) done += static_cast<size_t>(count);
    if (count < 0 && errno != EINTR) error_ = errno;
  }
}

int StreamWriter::finish() {
  abandon();
  write(filling());
  return error_;
}

void StreamWriter::abandon() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    isEnding_ = true;
  }
  changed_.notify_all();
  thread_.join();
}

}  // namespace granary
