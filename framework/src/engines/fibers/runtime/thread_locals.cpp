#include "engines/fibers/runtime/thread_locals.hpp"

#include <link.h>

#include <algorithm>
#include <climits>

#include "intercept/subject_code.hpp"
#include "intercept/threads.hpp"

namespace jostle {
namespace {

std::size_t static_storage_bytes() {
  std::size_t bytes = 0;
  const auto add = [](dl_phdr_info* module, std::size_t /*size*/, void* sum) {
    for (const auto& header : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
      if (header.p_type == PT_TLS)
        *static_cast<std::size_t*>(sum) += header.p_memsz + header.p_align;
    }
    return 0;
  };
  dl_iterate_phdr(add, &bytes);
  return bytes;
}

}  // namespace

ThreadLocals::ThreadLocals(Contexts& contexts)
    : contexts_(contexts), storage_bytes_(static_storage_bytes()) {
  // A thread that has just started still has the first values.
  contexts.provide(1);
  for (const std::span<char> own : subject_thread_locals()) {
    Variables variables{own.data() - static_cast<char*>(thread_pointer()),
                        std::vector<char>(own.size())};
    std::ranges::copy(memory_of(0, variables), variables.first_values.begin());
    if (!own.empty()) variables_.push_back(std::move(variables));
  }
}

std::span<char> ThreadLocals::memory_of(std::size_t thread, const Variables& variables) const {
  return {static_cast<char*>(contexts_.thread_pointer_of(thread)) + variables.offset,
          variables.first_values.size()};
}

std::vector<std::span<char>> ThreadLocals::memory_of(std::size_t threads) const {
  std::vector<std::span<char>> memory;
  for (std::size_t thread = 0; thread < threads; ++thread) {
    for (const Variables& variables : variables_) memory.push_back(memory_of(thread, variables));
  }
  return memory;
}

bool ThreadLocals::is_own(std::uintptr_t address) const {
  // It lies below the thread pointer on x86-64, and above it on AArch64.
  return address - reinterpret_cast<std::uintptr_t>(thread_pointer()) + storage_bytes_ <
         2 * storage_bytes_;
}

void ThreadLocals::at_exit(std::uint32_t thread, Destructor destructor) {
  if (thread >= registry_.destructors.size()) registry_.destructors.resize(thread + 1);
  registry_.destructors[thread].push_back(destructor);
}

void ThreadLocals::set_specific(std::uint32_t thread, unsigned key, const void* value) {
  registry_.specific[{thread, key}] = value;
}

const void* ThreadLocals::specific(std::uint32_t thread, unsigned key) const {
  const auto found = registry_.specific.find({thread, key});
  return found == registry_.specific.end() ? nullptr : found->second;
}

void ThreadLocals::exit(std::uint32_t thread) {
  // A destructor may add others, and may let other fibers run.
  while (thread < registry_.destructors.size() && !registry_.destructors[thread].empty()) {
    const Destructor last = registry_.destructors[thread].back();
    registry_.destructors[thread].pop_back();
    last.function(last.object);
  }
  for (int pass = 0; pass < PTHREAD_DESTRUCTOR_ITERATIONS; ++pass) {
    for (auto entry = registry_.specific.lower_bound({thread, 0});
         entry != registry_.specific.end() && entry->first.first == thread; ++entry) {
      const void* value = std::exchange(entry->second, nullptr);
      const auto destructor = destructor_of_key(entry->first.second);
      if (value != nullptr && destructor != nullptr) destructor(const_cast<void*>(value));
    }
  }
  forget(thread);
}

void ThreadLocals::forget(std::uint32_t thread) {
  if (thread < registry_.destructors.size()) registry_.destructors[thread].clear();
  if (!registry_.specific.empty()) {
    registry_.specific.erase(registry_.specific.lower_bound({thread, 0}),
                             registry_.specific.lower_bound({thread + 1, 0}));
  }
  for (const Variables& variables : variables_)
    std::ranges::copy(variables.first_values, memory_of(thread, variables).begin());
}

}  // namespace jostle
