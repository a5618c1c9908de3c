#pragma once

#include <poll.h>

#include <list>
#include <span>
#include <vector>

#include "engines/fibers/primitives/descriptor_table.hpp"
#include "engines/fibers/primitives/shared_files.hpp"
#include "engines/fibers/primitives/steps.hpp"
#include "engines/fibers/watchers/descriptor_watch.hpp"
#include "support/function_ref.hpp"

namespace jostle {

/// The subject's calls on descriptors. They go to the kernel, but never block there: a fiber sleeps
/// until another has made its descriptor ready. Each call fails with -1 and errno.
class Descriptors {
 public:
  struct Call {
    const char* name;
    const void* pc;
    /// None for `poll` and its like.
    int file = -1;
  };
  /// Makes the real call without blocking, and fails with EAGAIN where that would. It gets the
  /// call's descriptor, or a duplicate if that was closed while the call slept.
  using Attempt = FunctionRef<long(int)>;

  Descriptors(Steps& steps, SharedFiles& files) : steps_(steps), files_(files) {}

  DescriptorTable table;

  // At home.
  void begin_round() {
    if (std::exchange(was_used_, false)) [[unlikely]]
      forget_round();
  }
  void close_all();

  // For the running fiber. None of these is a step.
  OpenFile& add(int file, OpenFile::Kind kind, std::optional<OpenFile::Channel> channel = {});
  void add_duplicate(int file, int original);
  /// Comes before it is closed.
  void keep_open_for_sleepers(int file);
  /// Something other than fibers has them too from now on.
  void share_all();
  /// All that have been on the channel happens before what the running thread does next.
  void pass_through(OpenFile::Channel channel);
  void note_ready(int file);
  void note_ready_member(const OpenFile& set, std::uint64_t data);
  /// Makes a timer or signals readable, or not.
  void set_readable(int file, OpenFile& open, bool is_readable);
  /// The sleepers work out again what they wait for, and how long.
  void wake_all();
  void wake_ready() { wake_ready(false); }
  /// When no thread can go on, since code that fibers cannot see may have used a descriptor.
  void wake_overlooked() { wake_ready(true); }

  // These are.
  /// A call that never blocks.
  long use(const Call& call, Attempt attempt);
  /// A call that blocks for POLLIN or POLLOUT, if its descriptor says so. `may_block` then tells.
  long transfer(const Call& call, short event, bool& may_block, Attempt attempt);
  /// One that waits for any of some files. It fails with EAGAIN at the deadline.
  long await(const Call& call, std::span<const pollfd> files, VirtualTime deadline,
             Attempt attempt);
  /// `attempt` closes it.
  long close(const Call& call, Attempt attempt);

 private:
  enum class Effect : std::uint8_t { looks, uses, receives, closes };
  struct Waiting {
    std::span<const pollfd> files = {};
    VirtualTime deadline = try_once;
    /// By SA_RESTART.
    bool may_restart = false;
  };
  struct Sleeper {
    int file;
    bool has_duplicate = false;
    bool is_asleep = false;
    bool has_slept = false;
    /// `poll` calls its files ready although its call would block.
    bool is_misled = false;
    std::vector<pollfd> files = {};
  };

  void forget_round();
  void wake_ready(bool is_last_resort);
  long repeat(const Call& call, Effect effect, const Waiting& waiting, Attempt attempt);
  void begin(const Call& call, Effect effect, bool is_first);
  void finish(const Call& call, Effect effect, int file, long result);
  Wakeup sleep(const Call& call, Sleeper& sleeper, VirtualTime deadline);
  Wakeup wait_really(Sleeper& sleeper, VirtualTime deadline);

  /// Gives the time of the next expiration.
  VirtualTime fire_timers();
  void trace(StepKind kind, const Call& call, int error);

  Steps& steps_;
  SharedFiles& files_;
  DescriptorWatch watch_{steps_.scheduler, steps_.tracer, steps_.misuse};
  /// A handler of a signal may wait too, or jump out of a wait, so they are not kept by thread.
  std::list<Sleeper> sleepers_;
  std::vector<pollfd> polled_;
  std::optional<OpenFile::Channel> first_channel_;
  bool was_used_ = false;
  bool has_timers_ = false;
};

}  // namespace jostle
