// What differs between systems in getting disk space and pages that are safe to write through a map.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>

namespace granary {

constexpr size_t kHugePageBytes = 2 << 20;

inline uint64_t roundUp(uint64_t value, uint64_t unit) { return (value + unit - 1) / unit * unit; }

// Extends the file over the range. False where a later write to it through a map could still raise SIGBUS.
bool allocateSpace(int descriptor, uint64_t start, uint64_t end);
// Makes later writes to the range cheaper, if the system can. The file's size stays.
void setSpaceAside(int descriptor, uint64_t start, uint64_t end);
// A file that goes when it is closed or its process dies, or -1.
int openNamelessFile(const char* folder);
bool readFully(int descriptor, void* target, size_t sizeBytes, uint64_t position);

uint64_t physicalMemoryBytes();
// For the whole huge pages inside the range.
void adviseHugePages(void* start, size_t sizeBytes);
// One call in place of a fault for each page. False if a page could not be had.
bool populateForWriting(void* pageStart, size_t sizeBytes);

}  // namespace granary
