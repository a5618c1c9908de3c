// A test that passes by way of its own handler of std::terminate.

#include <cstdlib>
#include <exception>
#include <thread>

int main() {
  std::set_terminate([] { std::_Exit(0); });
  std::thread([] { throw 1; }).join();
  return 1;
}
