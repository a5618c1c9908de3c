#include "engines/fibers/primitives/library_memory.hpp"

#include <dlfcn.h>

#include <cstring>
#include <cwchar>

namespace jostle {
namespace {

/// libstdc++'s _Rb_tree_node_base. The header is the root's parent, and the root is the header's.
struct TreeNode {
  std::uintptr_t colour;
  const TreeNode* parent;
  std::array<const TreeNode*, 2> children;

  bool is_header() const {
    return static_cast<std::uint32_t>(colour) == 0 && parent != nullptr && parent->parent == this;
  }
};

/// Any thread may use these at any time.
bool is_standard_stream(const void* stream) {
  static const auto all = [] {
    std::vector<const void*> found;
    for (const std::string start : {"_ZSt", "_ZNSt3__1"}) {
      for (const char* name :
           {"3cin", "4cout", "4cerr", "4clog", "4wcin", "5wcout", "5wcerr", "5wclog"})
        found.push_back(
            dlsym(RTLD_DEFAULT, (start + name + (start.size() > 4 ? "E" : "")).c_str()));
    }
    return found;
  };
  // No guard, since a fiber must not wait for one of the engine's.
  static constinit const std::vector<const void*>* known = nullptr;
  if (known == nullptr) {
    const OutsideSubject outside;
    known = new std::vector(all());
  }
  return std::ranges::count(*known, stream) > 0;
}

}  // namespace

std::size_t LibraryMemory::bytes_of(const MemoryUse& use) const {
  // Above an int, its register may hold anything.
  std::size_t size = 1;
  for (const MemoryUse::Factor factor : use.factors)
    size *= factor.is_place
                ? static_cast<std::size_t>(std::max(0, static_cast<int>(values_.at(factor.value))))
                : factor.value;
  const auto* text = reinterpret_cast<const char*>(values_.at(use.place));
  switch (use.shape) {
    case MemoryUse::Shape::string:
      return use.factors[0].is_place ? std::min(strnlen(text, size) + 1, size)
                                     : std::strlen(text) + 1;
    case MemoryUse::Shape::wide_string:
      return (std::wcslen(reinterpret_cast<const wchar_t*>(text)) + 1) * sizeof(wchar_t);
    case MemoryUse::Shape::number: {
      const std::size_t start = std::strspn(text, " \t\n+-");
      return start + std::strspn(text + start, "0123456789.") + 1;
    }
    case MemoryUse::Shape::up_to_result:
      return values_.back() == 0 ? std::strlen(text) + 1
                                 : values_.back() - values_.at(use.place) + 1;
    default: return size;
  }
}

void LibraryMemory::show(const MemoryUse& use) {
  const auto* address = reinterpret_cast<const void*>(values_.at(use.place));
  if (address == nullptr || use.shape == MemoryUse::Shape::c_stream) return;
  switch (use.shape) {
    case MemoryUse::Shape::cpp_stream:
      return is_standard_stream(address) ? void() : write(address, 1);
    case MemoryUse::Shape::list:
    case MemoryUse::Shape::tree: return read(address, 2 * sizeof address);
    case MemoryUse::Shape::next:
    case MemoryUse::Shape::previous:
      return show_walk(values_.at(use.place), use.shape == MemoryUse::Shape::next);
    default:
      if (const std::size_t bytes = bytes_of(use); bytes > 0)
        use.writes ? write(address, bytes) : read(address, bytes);
  }
}

void LibraryMemory::show_walk(std::uintptr_t start, bool goes_forward) {
  const auto follow = [&](const TreeNode* const& link) { return read(&link, sizeof start), link; };
  const auto* node = reinterpret_cast<const TreeNode*>(start);
  if (!goes_forward && node->is_header()) return void(follow(node->children[1]));
  if (const TreeNode* below = follow(node->children.at(goes_forward))) {
    while (below != nullptr) below = follow(below->children.at(!goes_forward));
    return;
  }
  // The header's links are those of the ends, and say nothing of the way.
  for (const TreeNode* above = follow(node->parent);
       !above->is_header() && follow(above->children.at(goes_forward)) == node;
       above = follow(node->parent))
    node = above;
}

void LibraryMemory::remember_links(const MemoryUse& use, Links& links) const {
  const auto remember = [&](const void* node, std::size_t words) {
    for (const std::uintptr_t& word :
         std::span(static_cast<const std::uintptr_t*>(node), node == nullptr ? 0 : words))
      links.emplace_back(&word, word);
  };
  if (use.shape == MemoryUse::Shape::list) {
    const auto* node = reinterpret_cast<const void* const*>(values_.at(use.place));
    for (const void* each : {static_cast<const void*>(node), node[0], node[1]}) remember(each, 2);
  } else if (use.shape == MemoryUse::Shape::tree) {
    // Each rotation changes a node on the way to the root, or a child of one.
    constexpr std::size_t words = sizeof(TreeNode) / sizeof(std::uintptr_t);
    constexpr std::size_t deepest = 128;
    const auto* header = reinterpret_cast<const TreeNode*>(values_.at(use.factors[0].value));
    remember(header, words);
    const auto* node = reinterpret_cast<const TreeNode*>(values_.at(use.place));
    for (std::size_t depth = 0; node != header && node != nullptr && depth < deepest;
         node = node->parent, ++depth) {
      for (const TreeNode* each : {node, node->children[0], node->children[1]})
        remember(each, words);
    }
  }
}

void LibraryMemory::show_early(const ListedFunction& function) {
  if (function.variable != nullptr)
    function.writes_variable ? write(function.variable, 1) : read(function.variable, 1);
  for (const MemoryUse& use : function.uses) {
    if (!use.is_late()) show(use);
  }
}

std::uintptr_t LibraryMemory::call_and_show_late(const ListedFunction& function,
                                                 const void* address) {
  Links links;
  for (const MemoryUse& use : function.uses) {
    if (steps_.watches_plain_accesses()) remember_links(use, links);
  }
  using Integer = std::uintptr_t;
  values_.back() =
      reinterpret_cast<Integer (*)(Integer, Integer, Integer, Integer, Integer, Integer)>(
          const_cast<void*>(address))(values_[0], values_[1], values_[2], values_[3], values_[4],
                                      values_[5]);
  // Before any other thread can run.
  std::erase_if(links, [](const auto& link) { return *link.first == link.second; });
  const int error = errno;
  for (const MemoryUse& use : function.uses) {
    if (use.shape == MemoryUse::Shape::list || use.shape == MemoryUse::Shape::tree)
      steps_.scheduler.note_plain_write();
    if (use.is_late()) show(use);
  }
  for (const auto& [word, old] : links) write(word, sizeof old);
  errno = error;
  return values_.back();
}

}  // namespace jostle
