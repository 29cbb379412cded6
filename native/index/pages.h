// Zero-filled, page-aligned memory that grows without copying where the system allows. Growth moves it.
//
// Its start can be a map of a saved index, and the rest can lie in a nameless file. The system can drop either from
// memory and read it again, which is what lets an index be larger than memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace granary {

class Pages {
 public:
  Pages() = default;
  ~Pages();
  Pages(const Pages&) = delete;
  Pages& operator=(const Pages&) = delete;

  void reserveBytes(size_t sizeBytes);
  // Once large, the memory moves to a file in this folder. It stays where it is if the folder has no room.
  void spillTo(std::string folder) { spillFolder_ = std::move(folder); }
  // Fills the first bytes from a file, by a map as far as whole huge pages go. Changes stay in this process.
  bool mapStart(int descriptor, uint64_t position, size_t sizeBytes, bool isWritable);

 protected:
  char* start_ = nullptr;

 private:
  bool spill(char* target, size_t sizeBytes);
  void moveRange(char* target, size_t offset, size_t sizeBytes, size_t newSizeBytes);

  size_t sizeBytes_ = 0;
  size_t mappedBytes_ = 0;
  std::string spillFolder_;
  int spillFile_ = -1;
};

}  // namespace granary
