// Runs the programs of a program file, each piece of code on a thread. cli/random_programs.py says
// what the instructions mean.
#include <pthread.h>

#include <array>
#include <atomic>
#include <jostle/program.hpp>
#include <mutex>
#include <span>
#include <thread>
#include <vector>

#include "program_file.hpp"

namespace {

using namespace program_file;

const std::vector<std::vector<Code>> programs = read_programs();

template <std::memory_order Load, std::memory_order Store, std::memory_order Update>
class Machine {
 public:
  /// The first piece of code has only its orders, and how many twins run the last.
  static void run_program(int number, const std::vector<Code>& program) {
    Machine machine;
    std::array<int, 3> sums{};
    std::array<std::thread, 6> threads;
    const auto twins = static_cast<std::size_t>(program[0][0].value);
    const std::size_t others = program.size() - (twins == 0 ? 1 : 2);
    for (std::size_t i = 0; i < others; ++i)
      threads.at(i) = std::thread([&, i] { sums.at(i) = machine.run(program[i + 1]); });
    for (std::size_t i = 0; i < twins; ++i) {
      threads.at(others + i) = std::thread([&machine, &code = program.back()] {
        const int sum = machine.run(code);
        machine.of_twins_.fetch_add(sum * sum, std::memory_order_relaxed);
      });
    }
    for (std::size_t i = 0; i < others + twins; ++i) threads.at(i).join();
    for (const int value : {number, sums[0], sums[1], sums[2], machine.of_twins_.load(),
                            machine.cells_[0].load(), machine.cells_[1].load()})
      jostle::print(value);
    if (!machine.is_freed_) delete machine.block_;
  }

 private:
  int run(std::span<const Instruction> code) {
    int sum = 0;
    for (std::size_t at = 0; at < code.size(); ++at) {
      if (code[at].code == 'b') return sum * 7 + run_with_child(code.subspan(at + 1));
      const int read = run(code[at]);
      sum = sum * 7 + read;
      if (read != 0 && (code[at].code == 'r' || code[at].code == 't'))
        at += static_cast<std::size_t>(code[at].value);
    }
    return sum;
  }

  int run_with_child(std::span<const Instruction> code) {
    int of_child = 0;
    std::thread child([&] { of_child = run(code.first(1)); });
    const int own = run(code.subspan(1));
    child.join();
    return of_child * 1000 + own;
  }

  /// Gives what it read.
  int run(const Instruction& instruction) {
    std::atomic<int>& cell = cells_.at(instruction.cell);
    const int value = instruction.value;
    // In the year 2100.
    const timespec deadline{4'102'444'800 + value, 0};
    int old = 0;
    switch (instruction.code) {
      case 'r': return cell.load(Load);
      case 'w': return cell.store(value, Store), 0;
      case 'a': return cell.fetch_add(value, Update);
      case 'c': return cell.compare_exchange_strong(old, value, Update, Load), old;
      case 'k': return cell.compare_exchange_weak(old, value, Update, Load) ? 0 : old + 1;
      case 'e': return jostle::assume((old = cell.load(Load)) != 0), old;
      case 'd': return block_->store(1, Store), 0;
      case 'f': return delete block_, is_freed_ = true, 0;
      case 'l': return mutex_.lock(), 0;
      case 't': return mutex_.try_lock() ? 0 : 1;
      case 'u': return mutex_.unlock(), 0;
      case 'g': return guarded_ = value, 0;
      case 'n': return pthread_cond_signal(&changed_);
      case 'N': return pthread_cond_broadcast(&changed_);
      case 'o':
        return pthread_cond_timedwait(&changed_, mutex_.native_handle(), &deadline) == 0 ? 0 : 1;
      default: return loop(instruction.code, cell, cells_.at(1 - instruction.cell), value);
    }
  }

  [[gnu::noinline]] int loop(char code, std::atomic<int>& cell, std::atomic<int>& other,
                             int value) {
    int old = 0;
    switch (code) {
      case 's':
        while ((old = cell.load(Load)) == 0) continue;
        return old;
      case 'i':
        old = cell.load(Load);
        while (!cell.compare_exchange_weak(old, old + value, Update, Load)) continue;
        return old;
      case 'j':
        do old = cell.load(Load);
        while (!cell.compare_exchange_strong(old, old + value, Update, Load));
        return old;
      case 'x':
        while (cell.exchange(1, Update) != 0) continue;
        return 0;
      case 'q':
        while ((old = cell.load(Load)) != other.load(Load)) continue;
        return old;
      case 'h':
        while (cell.load(Load) == 0) other.store(value, Store);
        return 0;
      case 'p':
        while (mutex_.lock(), old = guarded_, mutex_.unlock(), old == 0) continue;
        return old;
      default:
        while (guarded_ == 0) pthread_cond_wait(&changed_, mutex_.native_handle());
        return guarded_;
    }
  }

  std::array<std::atomic<int>, 2> cells_{};
  std::atomic<int> of_twins_{0};
  std::atomic<int>* const block_ = new std::atomic<int>(0);
  bool is_freed_ = false;
  std::mutex mutex_;
  pthread_cond_t changed_ = PTHREAD_COND_INITIALIZER;
  int guarded_ = 0;
};

const jostle::Scenario scenario = jostle::Program("interpreter", [] {
  using enum std::memory_order;
  constexpr std::array machines{&Machine<seq_cst, seq_cst, seq_cst>::run_program,
                                &Machine<acquire, release, acq_rel>::run_program,
                                &Machine<relaxed, relaxed, relaxed>::run_program};
  const int number = jostle::choose(static_cast<int>(programs.size()));
  const std::vector<Code>& program = programs.at(static_cast<std::size_t>(number));
  machines.at(program[0][0].cell)(number, program);
});

}  // namespace
