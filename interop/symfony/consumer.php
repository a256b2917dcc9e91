<?php
// A Messenger worker, with retries, that knows only today's Order.

namespace App\Message;

use Symfony\Component\EventDispatcher\EventDispatcher;
use Symfony\Component\Messenger\Event\WorkerMessageHandledEvent;
use Symfony\Component\Messenger\EventListener\SendFailedMessageForRetryListener;
use Symfony\Component\Messenger\Exception\MessageDecodingFailedException;
use Symfony\Component\Messenger\Handler\HandlersLocator;
use Symfony\Component\Messenger\MessageBus;
use Symfony\Component\Messenger\Middleware\HandleMessageMiddleware;
use Symfony\Component\Messenger\Retry\MultiplierRetryStrategy;
use Symfony\Component\Messenger\Stamp\{BusNameStamp, HandledStamp, RedeliveryStamp};
use Symfony\Component\Messenger\Worker;

$transport = require __DIR__ . '/transport.php';

enum Status: string
{
    case New = 'NEW';
    case Paid = 'PAID';
}

class Order
{
    public function __construct(public int $id, public Status $status, public \DateTimeImmutable $placedAt, public string $note) {}
}

class Refund
{
    public function __construct(public int $id, public float $amount) {}
}

class Note
{
    public function __construct(public string $text) {}
}

function services(object $service): \Psr\Container\ContainerInterface
{
    return new class (['shop' => fn () => $service]) implements \Psr\Container\ContainerInterface {
        use \Symfony\Contracts\Service\ServiceLocatorTrait;
    };
}

$handlers = [
    Order::class => [function (Order $order) {
        static $attempts = 0;
        if ($order->id === 2 && ++$attempts < 2) throw new \RuntimeException('not yet');
        return "Order $order->id {$order->status->name} {$order->placedAt->format('Y-m-d H:i:s')} $order->note";
    }],
    Refund::class => [fn (Refund $refund) => "Refund $refund->id $refund->amount"],
    Note::class => [fn (Note $note) => "Note $note->text"],
];
$events = new EventDispatcher();
$events->addSubscriber(new SendFailedMessageForRetryListener(services($transport), services(new MultiplierRetryStrategy(3, 10))));
$events->addListener(WorkerMessageHandledEvent::class, function (WorkerMessageHandledEvent $event) {
    $envelope = $event->getEnvelope();
    $bus = $envelope->last(BusNameStamp::class)?->getBusName() ?? 'none';
    $retries = RedeliveryStamp::getRetryCountFromEnvelope($envelope);
    echo $envelope->last(HandledStamp::class)->getResult(), " bus=$bus retries=$retries\n";
});
$bus = new MessageBus([new HandleMessageMiddleware(new HandlersLocator($handlers))]);
while (true) {
    try {
        (new Worker(['shop' => $transport], $bus, $events))->run(['sleep' => 50000]);
    } catch (MessageDecodingFailedException $error) {
        echo "refused {$error->getMessage()}\n";
    }
}
