#include "file/file_space.h"

#include <fcntl.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/vfs.h>
#endif

#include <cerrno>

namespace granary {

bool readFully(int descriptor, void* target, size_t sizeBytes, uint64_t position) {
  for (size_t done = 0; done < sizeBytes;) {
    const ssize_t count =
        pread(descriptor, static_cast<char*>(target) + done, sizeBytes - done, static_cast<off_t>(position + done));
    if (count == 0 || (count < 0 && errno != EINTR)) return false;
    if (count > 0) done += static_cast<size_t>(count);
  }
  return true;
}

uint64_t physicalMemoryBytes() {
  return static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
}

#ifdef __linux__

// Copy-on-write and network file systems can run out of space for blocks that were already allocated.
bool allocateSpace(int descriptor, uint64_t start, uint64_t end) {
  constexpr uint32_t kExt4 = 0xef53, kXfs = 0x58465342, kTmpfs = 0x01021994, kOverlay = 0x794c7630;
  struct statfs system;
  if (fstatfs(descriptor, &system) != 0) return false;
  const auto type = static_cast<uint32_t>(system.f_type);
  if (type != kExt4 && type != kXfs && type != kTmpfs && type != kOverlay) return false;
  return fallocate(descriptor, 0, static_cast<off_t>(start), static_cast<off_t>(end - start)) == 0;
}

void setSpaceAside(int descriptor, uint64_t start, uint64_t end) {
  fallocate(descriptor, FALLOC_FL_KEEP_SIZE, static_cast<off_t>(start), static_cast<off_t>(end - start));
}

int openNamelessFile(const char* folder) { return open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600); }

void adviseHugePages(void* start, size_t sizeBytes) {
  const auto address = reinterpret_cast<uintptr_t>(start);
  const uintptr_t first = roundUp(address, kHugePageBytes), end = (address + sizeBytes) & ~(kHugePageBytes - 1);
  if (first < end) madvise(reinterpret_cast<void*>(first), end - first, MADV_HUGEPAGE);
}

bool populateForWriting(void* pageStart, size_t sizeBytes) {
  // Kernels before 5.14 answer EINVAL, and fault as usual.
  constexpr int kPopulateWrite = 23;
  return madvise(pageStart, sizeBytes, kPopulateWrite) == 0 || errno == EINVAL;
}

#else

bool allocateSpace(int, uint64_t, uint64_t) { return false; }
void setSpaceAside(int, uint64_t, uint64_t) {}
int openNamelessFile(const char*) { return -1; }
void adviseHugePages(void*, size_t) {}
bool populateForWriting(void*, size_t) { return true; }

#endif

}  // namespace granary
