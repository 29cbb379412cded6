// One query term's way through its list. It only moves forward.
#pragma once

#include "postings/posting_list.h"

namespace granary::postings {

class PostingCursor {
 public:
  static constexpr Node kEnd = std::numeric_limits<Node>::max();

  explicit PostingCursor(const PostingList& list)
      : blocks_(list.blocks()), blockCount_(list.blockCount()), postings_(list.postings().data()), size_(list.size()) {}

  size_t size() const { return size_; }
  Node node() const { return at_ < size_ ? postings_[at_].node : kEnd; }
  const Posting* postings() const { return postings_; }
  float value() const { return postings_[at_].value; }

  // Moves to the first posting at or after the node.
  void seek(Node target) {
    if (node() >= target) return;
    size_t block = at_ / kBlockSize;
    while (block < blockCount_ && blocks_[block].last < target) block++;
    if (block == blockCount_) return void(at_ = size_);
    // Without branches, which could not be predicted.
    size_t first = block * kBlockSize;
    for (size_t count = std::min(kBlockSize, size_ - first); count > 1; count -= count / 2)
      first += postings_[first + count / 2 - 1].node < target ? count / 2 : 0;
    at_ = first;
  }

  // Visits the postings from here up to the node, and returns how many.
  template <typename Visit>
  size_t visitBefore(Node end, Visit visit) const {
    const Posting *posting = postings_ + at_, *last = postings_ + size_;
    for (; posting != last && posting->node < end; posting++) visit(*posting);
    return posting - postings_ - at_;
  }

  void skip(size_t count) { at_ += count; }

  // Sums up the blocks that reach from here to the node.
  BlockSummary summarize(Node end) const {
    BlockSummary summary;
    size_t block = at_ / kBlockSize;
    do {
      summary.most = std::max(summary.most, blocks_[block].most);
      summary.least = std::min(summary.least, blocks_[block].least);
    } while (blocks_[block++].last < end - 1 && block < blockCount_);
    return summary;
  }

 private:
  static constexpr size_t kBlockSize = PostingList::kBlockSize;

  const BlockSummary* blocks_;
  size_t blockCount_;
  const Posting* postings_;
  size_t size_;
  size_t at_ = 0;
};

}  // namespace granary::postings
