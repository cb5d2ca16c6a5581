#include "base/list.h"
#include "support/suite.h"

typedef struct {
    int digit;
    list link;
} item;

static int read_digits(list *head)
{
    int number = 0;
    LIST_EACH (at, head) {
        ck_assert(at->next->previous == at && at->previous->next == at);
        number = number * 10 + LIST_ITEM(at, item, link)->digit;
    }
    return number;
}

START_TEST(items_keep_their_order_and_may_leave_during_a_walk)
{
    list head;
    list_init(&head);
    ck_assert(list_is_empty(&head));
    item items[5];
    for (int i = 0; i < 5; i++) {
        items[i].digit = i + 1;
        list_insert_before(i < 4 ? &head : head.next, &items[i].link);
    }
    ck_assert_int_eq(read_digits(&head), 51234);
    LIST_EACH (at, &head)
        if (LIST_ITEM(at, item, link)->digit % 2)
            list_remove(at);
    ck_assert(list_is_empty(&items[0].link));
    list_remove(&items[0].link);
    ck_assert_int_eq(read_digits(&head), 24);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, items_keep_their_order_and_may_leave_during_a_walk);
}
