#pragma once

#include <csignal>

namespace jostle {

extern "C" {
int jostle_sigaction(int signal, const struct sigaction* action, struct sigaction* old);
int jostle_tgkill(pid_t process, pid_t id, int signal);
sighandler_t jostle_signal(int signal, sighandler_t handler);
}

}  // namespace jostle
