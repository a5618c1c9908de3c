// Use after free, double free and leaks, beside what only looks like them.
#include <array>
#include <atomic>
#include <cstdint>
#include <jostle/jostle.hpp>
#include <memory>
#include <mutex>
#include <vector>

using namespace jostle;

namespace {

enum class Old : std::uint8_t {
  freed_at_once,
  dropped,
  kept_by_static,
  kept_by_thread,
  kept_tagged
};

/// A register that makes a new block for each value. What becomes of the old one varies.
template <Old Fate>
struct Boxed {
  Boxed() = default;  // allocation
  Boxed(const Boxed&) = delete;
  ~Boxed() { delete box.load(); }
  void write(int value) {
    auto* fresh = new std::atomic<int>(value);  // allocation
    std::atomic<int>* old = box.exchange(fresh);
    if (Fate == Old::freed_at_once) delete old;  // free
    if (Fate == Old::kept_by_thread) retired().emplace_back(old);
    if (Fate == Old::kept_by_static || Fate == Old::kept_tagged) {
      static std::mutex mutex;
      static auto* const all = new std::vector<std::uintptr_t>;
      const std::lock_guard lock(mutex);
      const std::uintptr_t tag = Fate == Old::kept_tagged ? 0xbeef'0000'0000'0001 : 0;
      all->push_back(reinterpret_cast<std::uintptr_t>(old) | tag);
    }
  }
  int read() const {
    const std::atomic<int>* seen = box.load();
    return seen->load();  // access
  }
  static auto& retired() {
    thread_local std::vector<std::unique_ptr<std::atomic<int>>> blocks;
    return blocks;
  }
  std::atomic<std::atomic<int>*> box{new std::atomic<int>(0)};  // allocation
};

template <Old Fate>
auto boxed(const char* name) {
  return Register<Boxed<Fate>>(name).write(&Boxed<Fate>::write).read(&Boxed<Fate>::read);
}

/// Two callers may both see the spare before either clears it.
struct Spare {
  Spare() = default;
  Spare(const Spare&) = delete;
  ~Spare() { delete spare.load(); }
  int inc() {
    int* seen = spare.load();
    spare.store(nullptr);
    delete seen;
    return count++;
  }
  std::atomic<int*> spare{new int};
  std::atomic<int> count{0};
};

/// The last caller frees the mutex while the one before may still be about to unlock it.
struct LateUnlock {
  int inc() {
    const int before = count++;
    if (before > 1) return before;
    std::mutex* mine = mutex;
    mine->lock();
    mine->unlock();
    if (before == 1) delete mine;
    return before;
  }
  std::mutex* mutex = new std::mutex;
  std::atomic<int> count{0};
};

template <class Object>
auto counter(const char* name) {
  return Counter<Object>(name).inc(&Object::inc);
}

const std::array<Scenario, 7> scenarios{
    boxed<Old::freed_at_once>("broken-use-after-free")
        .known_to_violate(linearizable)
        .violates(crash_free),
    counter<Spare>("broken-double-free").violates(crash_free),
    counter<LateUnlock>("broken-freed-mutex").known_to_violate(deadlock_free).violates(crash_free),
    boxed<Old::dropped>("broken-leak").violates(leak_free),
    boxed<Old::kept_by_static>("sound-kept-by-static").claims(leak_free),
    boxed<Old::kept_tagged>("sound-kept-with-a-tag").claims(leak_free),
    boxed<Old::kept_by_thread>("sound-kept-by-thread").claims(leak_free),
};

}  // namespace
