// Programs that fibers give up on, for what real threads say of them.

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <sys/wait.h>

#include <cstdio>
#include <cstdlib>
#include <jostle/program.hpp>
#include <thread>

#include "../../intercept/descriptors.hpp"

using namespace descriptors;

namespace {

[[gnu::noinline]] void read_a_byte(int file) {
  char byte = 0;
  jostle::expect(read(file, &byte, 1) == 1);
}

template <class Body>
pid_t start_process(const Body& body) {
  const pid_t child = fork();
  if (child == 0) body(), _exit(0);
  return child;
}

void wait_in_three_ways() {
  const Ends ends = Ends::of_sockets();
  const File counter = eventfd(0, 0);
  const pid_t child = start_process([&] { read_a_byte(ends.in); });
  const std::jthread loop([&] {
    epoll_event event{};
    epoll_wait(File(watching(counter)), &event, 1, -1);
  });
  waitpid(child, nullptr, 0);
}

void wait_for_slow_things() {
  const Ends ends = Ends::of_pipe();
  const pid_t child = start_process([&] {
    const File timer = timerfd_create(CLOCK_MONOTONIC, 0);
    const itimerspec later{{}, {0, 150'000'000}};
    timerfd_settime(timer, 0, &later, nullptr);
    pollfd asked{timer, POLLIN, 0};
    poll(&asked, 1, -1);
    poll(nullptr, 0, 150);
    jostle::expect(write(ends.out, "x", 1) == 1);
  });
  read_a_byte(ends.in);
  waitpid(child, nullptr, 0);
}

/// It adds the daemon's id to the file that the environment names.
void leave_a_daemon() {
  const pid_t child = start_process([] {
    setsid();
    const pid_t daemon = start_process([] { sleep(600); });
    dprintf(File(open(std::getenv("DAEMONS"), O_WRONLY | O_APPEND)), "%d\n", daemon);
  });
  waitpid(child, nullptr, 0);
}

[[gnu::noinline]] void write_through(volatile int* pointer) { *pointer = 1; }

void crash_in_a_thread() {
  volatile int* volatile nowhere = nullptr;
  std::thread([&] { write_through(nowhere), std::puts("not reached"); }).join();
}

void call_a_server() {
  const File client =
      connected_to(Address(static_cast<std::uint16_t>(std::atoi(std::getenv("PORT")))));
  jostle::expect(client >= 0);
}

[[maybe_unused]] const std::array<jostle::Scenario, 6> scenarios{
    jostle::Program("stuck", wait_in_three_ways),
    jostle::Program("slow", wait_for_slow_things),
    jostle::Program("input", [] { read_a_byte(STDIN_FILENO); }),
    jostle::Program("daemon", leave_a_daemon),
    jostle::Program("crash", crash_in_a_thread),
    jostle::Program("client", call_a_server),
};

}  // namespace
