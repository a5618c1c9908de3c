#include "engines/fibers/primitives/descriptor_table.hpp"

#include <algorithm>

namespace jostle {

OpenFile& DescriptorTable::add(int file, std::shared_ptr<OpenFile> open) {
  const auto index = static_cast<std::size_t>(file);
  files_.resize(std::max(files_.size(), index + 1));
  if (files_[index] == nullptr) ++count_;
  return *(files_[index] = std::move(open));
}

void DescriptorTable::remove(int file) {
  if (find(file) != nullptr) files_[static_cast<std::size_t>(file)] = nullptr, --count_;
  while (!files_.empty() && files_.back() == nullptr) files_.pop_back();
  // The kernel takes a file out of all sets with its last descriptor.
  for_each([&](int /*set*/, OpenFile& set) {
    std::erase_if(set.members, [&](const OpenFile::Member& member) {
      return member.own ? member.own->expired() : member.file == file;
    });
  });
}

int DescriptorTable::peer_of(const OpenFile& open) const {
  int peer = -1;
  for_each([&](int file, const OpenFile& other) {
    if (other.channel == open.channel && &other != &open) peer = file;
  });
  return open.channel == OpenFile::common_channel ? -1 : peer;
}

bool DescriptorTable::has_foreign_member(const OpenFile& set) {
  return std::ranges::any_of(set.members, [](const OpenFile::Member& member) {
    return !member.own || has_foreign_member(*member.own->lock());
  });
}

bool DescriptorTable::depends_on_outside(int file) const {
  return file >= 0 && (find(file) == nullptr || has_foreign_member(*find(file)));
}

}  // namespace jostle
