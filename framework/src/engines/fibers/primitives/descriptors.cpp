#include "engines/fibers/primitives/descriptors.hpp"

#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "engines/fibers/heap/snapshot.hpp"
#include "engines/fibers/primitives/waitable.hpp"

namespace jostle {
namespace {

// Addresses for the memory model, of which the subject can have none.
const void* address_of_channel(OpenFile::Channel channel) {
  return reinterpret_cast<const void*>((std::uintptr_t{1} << 56) + std::uintptr_t{channel} * 8);
}
const void* address_of_number(int file) {
  return reinterpret_cast<const void*>((std::uintptr_t{1} << 55) +
                                       static_cast<std::uintptr_t>(file) * 8);
}

/// SO_RCVTIMEO or SO_SNDTIMEO, or 0.
VirtualTime time_limit_of(int file, short event) {
  timeval limit{};
  socklen_t bytes = sizeof limit;
  getsockopt(file, SOL_SOCKET, event == POLLIN ? SO_RCVTIMEO : SO_SNDTIMEO, &limit, &bytes);
  const timespec length{limit.tv_sec, limit.tv_usec * 1000};
  return virtual_time_of(&length) == no_timeout ? 0 : virtual_time_of(&length) - 1;
}

bool is_ready_now(int file, short event) {
  pollfd asked{file, event, 0};
  return poll(&asked, 1, 0) != 0;
}

}  // namespace

void Descriptors::forget_round() {
  for (const Sleeper& sleeper : sleepers_) {
    if (sleeper.has_duplicate) ::close(sleeper.file), table.remove(sleeper.file);
  }
  sleepers_.clear();
  watch_.begin_round();
  first_channel_.reset();
}

void Descriptors::close_all() {
  if (table.is_empty()) return;
  forget_round();
  table.for_each([&](int file, const OpenFile& open) {
    // A reset leaves no port in TIME_WAIT.
    constexpr linger at_once{1, 0};
    if (open.is_tcp) setsockopt(file, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    ::close(file);
    table.remove(file);
  });
  has_timers_ = false;
}

OpenFile& Descriptors::add(int file, OpenFile::Kind kind,
                           std::optional<OpenFile::Channel> channel) {
  was_used_ = true;
  has_timers_ |= kind == OpenFile::Kind::timer;
  watch_.note_open(file);
  steps_.model().forget(address_of_number(file), 1);
  steps_.scheduler.note_plain_write();
  // It may have been closed unseen.
  table.remove(file);
  return table.add(
      file, std::make_shared<OpenFile>(OpenFile{kind, channel ? *channel : table.new_channel()}));
}

void Descriptors::add_duplicate(int file, int original) {
  watch_.note_open(file);
  steps_.model().forget(address_of_number(file), 1);
  std::shared_ptr<OpenFile> open = table.share(original);
  table.remove(file);
  if (open) table.add(file, std::move(open));
}

void Descriptors::share_all() {
  table.for_each([&](int /*file*/, OpenFile& open) { open.members.clear(); });
  table.for_each([&](int file, const OpenFile& open) {
    if (open.kind != OpenFile::Kind::timer && open.kind != OpenFile::Kind::signals)
      table.remove(file);
  });
  wake_all();
}

void Descriptors::pass_through(OpenFile::Channel channel) {
  // A graph has the calls on all descriptors in one order.
  if (first_channel_.value_or(channel) != channel)
    steps_.model().note_gap("uses descriptors that the kernel does not order with each other");
  first_channel_ = channel;
  steps_.model().pass_through(address_of_channel(channel));
}

void Descriptors::note_ready(int file) {
  const OpenFile* open = table.find(file);
  if (open == nullptr) return files_.receive();
  pass_through(open->channel);
  for (const OpenFile::Member& member : open->members) {
    if (is_ready_now(member.file, POLLIN)) note_ready_member(*open, member.data);
  }
}

void Descriptors::note_ready_member(const OpenFile& set, std::uint64_t data) {
  for (const OpenFile::Member& member : set.members) {
    if (member.data == data)
      member.own ? pass_through(member.own->lock()->channel) : files_.receive();
  }
}

void Descriptors::set_readable(int file, OpenFile& open, bool is_readable) {
  if (std::exchange(open.is_readable, is_readable) == is_readable) return;
  eventfd_t count = 0;
  is_readable ? eventfd_write(file, 1) : eventfd_read(file, &count);
}

VirtualTime Descriptors::fire_timers() {
  VirtualTime first = no_timeout;
  if (!has_timers_) return first;
  table.for_each([&](int file, OpenFile& open) {
    if (open.kind != OpenFile::Kind::timer) return;
    set_readable(file, open, open.timer.next() <= steps_.scheduler.time());
    if (!open.is_readable) first = std::min(first, open.timer.next());
  });
  return first;
}

void Descriptors::wake_all() {
  for (Sleeper& sleeper : sleepers_) steps_.scheduler.wake(&sleeper, 1);
}

void Descriptors::wake_ready(bool is_last_resort) {
  polled_.clear();
  for (const Sleeper& sleeper : sleepers_) {
    if (sleeper.is_asleep)
      polled_.insert(polled_.end(), sleeper.files.begin(), sleeper.files.end());
  }
  if (polled_.empty()) return;
  steps_.scheduler.contexts().prepare_for_library();
  const int error = errno;
  const bool is_any_ready = poll(polled_.data(), polled_.size(), 0) != 0;
  errno = error;
  auto next = polled_.begin();
  for (Sleeper& sleeper : sleepers_) {
    if (!is_any_ready || !sleeper.is_asleep) continue;
    const auto first = std::exchange(next, next + std::ssize(sleeper.files));
    if (!(is_last_resort && sleeper.is_misled) &&
        std::any_of(first, next, [](const pollfd& file) { return file.revents != 0; }))
      steps_.scheduler.wake(&sleeper, 1), sleeper.is_asleep = false;
  }
}

void Descriptors::trace(StepKind kind, const Call& call, int error) {
  if (!steps_.tracer.is_on()) return;
  const OpenFile* open = table.find(call.file);
  const void* object = open == nullptr ? this : address_of_channel(open->channel);
  steps_.tracer.add({.kind = kind,
                     .writer = static_cast<std::uint32_t>(error),
                     .address = reinterpret_cast<std::uintptr_t>(object),
                     .value = static_cast<std::uint64_t>(call.file),
                     .function = call.name},
                    call.pc);
}

void Descriptors::begin(const Call& call, Effect effect, bool is_first) {
  Waitable(steps_, this, call.pc, Waitable::Touches::no)
      .await_turn(StepKind::lock, TurnPurpose::ordered);
  was_used_ = true;
  steps_.scheduler.contexts().prepare_for_library();
  Snapshot::let_kernel_write();
  steps_.note_system_call(virtual_microsecond);
  // Foreign ones may be opened and closed unseen.
  if (is_first && steps_.may_race() && table.find(call.file) != nullptr)
    steps_.model().use_descriptor(address_of_number(call.file), effect == Effect::closes, call.pc);
  fire_timers();
}

void Descriptors::finish(const Call& call, Effect effect, int file, long result) {
  const int error = result < 0 ? errno : 0;
  if (error == EBADF && call.file >= 0 && fcntl(call.file, F_GETFD) < 0) {
    watch_.note_refusal(call.file, effect == Effect::closes ? StepKind::free : StepKind::lock,
                        call.name, call.pc);
  } else if (file == call.file) {
    effect == Effect::closes ? watch_.note_close(file, call.pc) : watch_.note_open(file);
  }
  trace(StepKind::system_call, call, call.file < 0 ? 0 : error);
  if (const OpenFile* open = table.find(file)) {
    pass_through(open->channel);
  } else if (file > STDERR_FILENO || file == STDIN_FILENO) {
    effect == Effect::uses || effect == Effect::closes ? files_.send() : files_.receive();
  }
  if (effect == Effect::closes) table.remove(file);
  steps_.model().release(this);
  if (result >= 0 && effect != Effect::looks) {
    steps_.scheduler.note_change();
  } else {
    steps_.scheduler.note_read(this, call.pc);
  }
  wake_ready();
}

Wakeup Descriptors::wait_really(Sleeper& sleeper, VirtualTime deadline) {
  const Instant began = now();
  const VirtualTime length = deadline - std::min(deadline, steps_.scheduler.time());
  const timespec limit = timespec_of(length);
  const int ready = ppoll(sleeper.files.data(), sleeper.files.size(),
                          deadline == no_timeout ? nullptr : &limit, nullptr);
  const auto waited = static_cast<VirtualTime>(std::chrono::nanoseconds(now() - began).count());
  steps_.scheduler.skip_time(std::min(length, waited));
  return ready == 0 ? Wakeup::timeout : Wakeup::notified;
}

Wakeup Descriptors::sleep(const Call& call, Sleeper& sleeper, VirtualTime deadline) {
  Scheduler& scheduler = steps_.scheduler;
  if (std::ranges::any_of(sleeper.files,
                          [&](const pollfd& file) { return table.depends_on_outside(file.fd); })) {
    // What a process's only thread waits for can come only from outside.
    if (steps_.is_only_thread()) return wait_really(sleeper, deadline);
    steps_.give_up(std::string("blocks in ") + call.name + ", on a file that it did not make");
  }
  if (deadline == no_timeout) steps_.model().take_back_turn(this);
  // Trying again when it is woken is no spin.
  scheduler.self().spin.note_effect();
  trace(StepKind::sleep, call, 0);
  // A timer may have fired for another.
  wake_ready();
  sleeper.is_misled = std::exchange(sleeper.has_slept, true) &&
                      poll(sleeper.files.data(), sleeper.files.size(), 0) > 0;
  sleeper.is_asleep = true;
  const Wakeup wakeup = scheduler.sleep_on(&sleeper, deadline, SpuriousWakeup::ruled_out);
  sleeper.is_asleep = false;
  if (wakeup == Wakeup::timeout) steps_.note_time_passed();
  if (wakeup == Wakeup::timeout) steps_.trace(StepKind::timeout, this, call.pc);
  return wakeup;
}

long Descriptors::repeat(const Call& call, Effect effect, const Waiting& waiting, Attempt attempt) {
  Scheduler& scheduler = steps_.scheduler;
  const int earlier_error = errno;
  auto sleeper = sleepers_.end();
  long result = 0;
  for (bool is_late = false;;) {
    begin(call, effect, sleeper == sleepers_.end());
    const int file = sleeper == sleepers_.end() ? call.file : sleeper->file;
    result = attempt(file);
    if (result >= 0 || errno != EAGAIN || is_late || waiting.deadline == try_once) {
      const int error = errno;
      finish(call, effect, file, result);
      errno = error;
      break;
    }
    if (sleeper == sleepers_.end()) {
      sleeper = sleepers_.insert(sleeper, {call.file});
      sleeper->files.assign(waiting.files.begin(), waiting.files.end());
    }
    const VirtualTime next_timer = fire_timers();
    const Wakeup wakeup = sleep(call, *sleeper, std::min(waiting.deadline, next_timer));
    is_late = wakeup == Wakeup::timeout && waiting.deadline <= next_timer;
    const bool is_signalled =
        wakeup == Wakeup::signalled || (wakeup == Wakeup::restarted && !waiting.may_restart);
    if (wakeup != Wakeup::interrupted && !is_signalled) continue;
    scheduler.contexts().prepare_for_library();
    result = fail_with(EINTR);
    break;
  }
  const int error = result < 0 ? errno : earlier_error;
  if (sleeper != sleepers_.end()) {
    if (sleeper->has_duplicate) ::close(sleeper->file), table.remove(sleeper->file), wake_ready();
    sleepers_.erase(sleeper);
  }
  // A loop that asks again and again for a timer watches the clock.
  if (result < 0 && error == EAGAIN && fire_timers() != no_timeout) read_clock(steps_, call.pc);
  scheduler.contexts().prepare_for_library();
  errno = error;
  return result;
}

long Descriptors::use(const Call& call, Attempt attempt) {
  return repeat(call, Effect::uses, {}, attempt);
}

long Descriptors::transfer(const Call& call, short event, bool& may_block, Attempt attempt) {
  const pollfd awaited{call.file, event, 0};
  Waiting waiting{{&awaited, 1}};
  return repeat(call, event == POLLIN ? Effect::receives : Effect::uses, waiting, [&](int file) {
    const OpenFile* open = table.find(file);
    // What takes a foreign file's data is no fiber, and so a write may really block.
    const int flags = may_block && (open != nullptr || event == POLLIN) ? fcntl(file, F_GETFL) : -1;
    may_block = flags >= 0 && (flags & O_NONBLOCK) == 0;
    if (!may_block) return waiting.deadline = try_once, attempt(file);
    long result = 0;
    if (open == nullptr) {
      // Other processes may have it, and would see a change of its flags.
      const bool would_block = (flags & O_ACCMODE) != O_WRONLY && !is_ready_now(file, event);
      result = would_block ? fail_with(EAGAIN) : attempt(file);
    } else {
      fcntl(file, F_SETFL, flags | O_NONBLOCK);
      result = attempt(file);
      fcntl(file, F_SETFL, flags);
    }
    if (result >= 0 || errno != EAGAIN || waiting.deadline != try_once) return result;
    const VirtualTime limit = time_limit_of(file, event);
    waiting.deadline = limit == 0 ? no_timeout : steps_.scheduler.time() + limit;
    waiting.may_restart = limit == 0;
    return long{fail_with(EAGAIN)};
  });
}

long Descriptors::await(const Call& call, std::span<const pollfd> files, VirtualTime deadline,
                        Attempt attempt) {
  return repeat(call, Effect::looks, {files, deadline}, [&](int file) {
    // What it finds may differ each time, with no fiber's doing.
    if (std::ranges::any_of(files,
                            [&](const pollfd& each) { return table.depends_on_outside(each.fd); }))
      steps_.scheduler.spins().note_hidden_change();
    return attempt(file);
  });
}

/// A call that has begun keeps its file, as it does in the kernel.
void Descriptors::keep_open_for_sleepers(int file) {
  // Out of the way of the numbers that the subject expects.
  constexpr int lowest = 512;
  for (Sleeper& sleeper : sleepers_) {
    const int duplicate = sleeper.file == file ? fcntl(file, F_DUPFD_CLOEXEC, lowest) : -1;
    if (duplicate < 0) continue;
    if (table.find(file) != nullptr) table.add(duplicate, table.share(file));
    sleeper.file = sleeper.files[0].fd = duplicate;
    sleeper.has_duplicate = true;
  }
}

long Descriptors::close(const Call& call, Attempt attempt) {
  return repeat(call, Effect::closes, {}, [&](int file) {
    keep_open_for_sleepers(file);
    return attempt(file);
  });
}

}  // namespace jostle
