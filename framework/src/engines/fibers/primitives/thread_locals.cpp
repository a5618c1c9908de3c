#include "engines/fibers/primitives/thread_locals.hpp"

#include <algorithm>
#include <atomic>
#include <climits>

#include "engines/common/subject_code.hpp"

namespace jostle {
namespace {

constinit std::array<std::atomic<void (*)(void*)>, PTHREAD_KEYS_MAX> key_destructors{};

}  // namespace

void ThreadLocals::set_destructor_of(pthread_key_t key, void (*destructor)(void*)) {
  if (key < key_destructors.size()) key_destructors[key] = destructor;
}

ThreadLocals::ThreadLocals(Steps& steps) : steps_(steps) {
  // A thread that has just started still has the first values.
  steps.scheduler.contexts().provide(1);
  std::vector<std::span<char>> all = subject_thread_locals();
  for (const auto& [offset, bytes] : test_modules.thread_locals)
    all.emplace_back(static_cast<char*>(thread_pointer()) + offset, bytes);
  for (const std::span<char> own : all) {
    Variables variables{own.data() - static_cast<char*>(thread_pointer()),
                        std::vector<char>(own.size())};
    std::ranges::copy(memory_of(0, variables), variables.first_values.begin());
    if (!own.empty()) variables_.push_back(std::move(variables));
  }
}

std::span<char> ThreadLocals::memory_of(std::size_t thread, const Variables& variables) const {
  return {static_cast<char*>(steps_.scheduler.contexts().storage_of(thread).pointer()) +
              variables.offset,
          variables.first_values.size()};
}

std::vector<std::span<char>> ThreadLocals::memory_of(std::size_t threads) const {
  std::vector<std::span<char>> memory;
  for (std::size_t thread = 0; thread < threads; ++thread) {
    for (const Variables& variables : variables_) memory.push_back(memory_of(thread, variables));
  }
  return memory;
}

void ThreadLocals::remove_key(pthread_key_t key) {
  std::erase(registry_.keys, key);
  for (auto& [owner, value] : registry_.specific) value = owner.second == key ? nullptr : value;
}

void ThreadLocals::restore(const Registry& registry) {
  for (const pthread_key_t key : registry_.keys) {
    if (std::ranges::count(registry.keys, key) == 0) pthread_key_delete(key);
  }
  registry_ = registry;
}

void ThreadLocals::at_exit(std::uint32_t thread, Destructor destructor) {
  ++steps_.scheduler.activity;

  if (thread >= registry_.destructors.size()) registry_.destructors.resize(thread + 1);
  registry_.destructors[thread].push_back(destructor);
}

void ThreadLocals::set_specific(std::uint32_t thread, unsigned key, const void* value) {
  ++steps_.scheduler.activity;

  registry_.specific[{thread, key}] = value;
}

const void* ThreadLocals::specific(std::uint32_t thread, unsigned key) const {
  const auto found = registry_.specific.find({thread, key});
  return found == registry_.specific.end() ? nullptr : found->second;
}

void ThreadLocals::exit(std::uint32_t thread) {
  const auto run = [&](Destructor each) {
    steps_.call_back(reinterpret_cast<const void*>(each.function),
                     [&] { each.function(each.object); });
  };
  // A destructor may add others, and may let other fibers run.
  while (thread < registry_.destructors.size() && !registry_.destructors[thread].empty()) {
    const Destructor last = registry_.destructors[thread].back();
    registry_.destructors[thread].pop_back();
    run(last);
  }
  for (int pass = 0; pass < PTHREAD_DESTRUCTOR_ITERATIONS; ++pass) {
    for (auto entry = registry_.specific.lower_bound({thread, 0});
         entry != registry_.specific.end() && entry->first.first == thread; ++entry) {
      const void* value = std::exchange(entry->second, nullptr);
      const auto destructor = key_destructors.at(entry->first.second).load();
      if (value == nullptr || destructor == nullptr) continue;
      if (steps_.expects_unseen_exits() &&
          !is_subject_code(reinterpret_cast<const void*>(destructor)))
        steps_.run_unseen_code();
      run({destructor, const_cast<void*>(value)});
    }
  }
  forget(thread);
}

void ThreadLocals::forget_all() {
  for (std::uint32_t thread = 0; thread < steps_.scheduler.contexts().fibers(); ++thread)
    forget(thread);
  for (; !registry_.keys.empty(); registry_.keys.pop_back())
    pthread_key_delete(registry_.keys.back());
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
