// Two coroutines that resume one another a million times, which takes tail calls.

#include <coroutine>
#include <exception>

struct Task {
  struct promise_type {
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    static std::suspend_always initial_suspend() { return {}; }
    static std::suspend_always final_suspend() noexcept { return {}; }
    static void return_void() {}
    static void unhandled_exception() { std::terminate(); }
  };
  std::coroutine_handle<> handle;
};

struct SwitchTo : std::suspend_always {
  std::coroutine_handle<> next;
  std::coroutine_handle<> await_suspend(std::coroutine_handle<> /*own*/) const { return next; }
};

Task count_down(const Task& other, int& left) {
  while (--left > 0) co_await SwitchTo{{}, other.handle};
}

int main() {
  int left = 1'000'000;
  Task first;
  const Task second = count_down(first, left);
  first = count_down(second, left);
  first.handle.resume();
  return left;
}
