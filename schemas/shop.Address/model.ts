export default class Address {
  street?: string;
  city!: string;
  country!: string;
}
