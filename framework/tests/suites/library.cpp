// A library whose worker starts before main and is joined after it. With LOSES, it loses an
// increment.

#include <atomic>
#include <condition_variable>
#include <thread>

namespace {

class Worker {
 public:
  ~Worker() {
    order(stop);
    thread_.join();
  }

  int add_twice() {
    order(adding);
    add();
    std::unique_lock<std::mutex> lock(mutex_);
    changed_.wait(lock, [this] { return state_ == idle; });
    return count_;
  }

 private:
  enum State { idle, adding, stop };

  void order(State state) {
    const std::lock_guard<std::mutex> lock(mutex_);
    state_ = state;
    changed_.notify_all();
  }
  void add() {
#ifdef LOSES
    count_ = count_ + 1;
#else
    ++count_;
#endif
  }
  void work() {
    for (;; order(idle)) {
      std::unique_lock<std::mutex> lock(mutex_);
      changed_.wait(lock, [this] { return state_ != idle; });
      if (state_ == stop) return;
      lock.unlock();
      add();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  State state_ = idle;
  std::atomic<int> count_{0};
  std::thread thread_{&Worker::work, this};
} worker;

}  // namespace

extern "C" __attribute__((visibility("default"))) int add_twice() { return worker.add_twice(); }
